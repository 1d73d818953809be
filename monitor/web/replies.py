"""JSON replies, and the errors that become them."""

import logging
from collections.abc import Mapping

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.control import NotFoundError
from monitor.errors import OperationError, UserError

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 16 * 1024
_REMEDIES = {
    404: "Nothing is at this address. The dashboard is at /, the states at /api/gearboxes.",
    405: "This address does not take that method. Read with GET, and send commands with POST.",
    413: f"The request is larger than {MAX_BODY_BYTES // 1024} kB. Shorten it.",
}


def json_reply(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> web.Response:
    """NaN becomes null."""
    body = msgspec.json.encode(content)
    return web.Response(body=body, status=status, headers=headers, content_type="application/json")


def error_reply(status: int, text: str, headers: Mapping[str, str] | None = None) -> web.Response:
    return json_reply({"error": text}, status, headers)


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except UserError as error:
        return error_reply(404 if isinstance(error, NotFoundError) else 400, str(error))
    except OperationError as error:
        return error_reply(503, str(error))
    except web.HTTPError as error:
        allow = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
        return error_reply(error.status, _REMEDIES.get(error.status, error.reason), allow)
    except Exception:
        log.exception("The answer to %s %r failed.", request.method, request.path)
        return error_reply(500, "The monitor failed to answer. Its log has the cause.")
