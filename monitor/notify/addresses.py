"""One Apprise URL as one service for each address in it, so that each can fail alone."""

import hashlib
from typing import Any, NamedTuple

from monitor.errors import UserError
from monitor.notify.failure import take_over_logs
from monitor.notify.urls import HOW_TO_ENCODE, has_cut_password, remedy

ANSWER_S = 60.0  # Apprise waits 4 s, and takes a slower answer for a failure
_LISTS = ("targets", "channels", "topics")


class Address(NamedTuple):
    key: str  # names it in the store; empty if the URL has no list of targets
    label: str  # names it to people; empty if it is the only one
    attributes: dict[str, Any]  # what narrows the URL's service to it


def find_addresses(name: str, url: str) -> list[Address]:
    """Raises UserError."""
    if has_cut_password(url):
        raise UserError(
            f"[notify.to.{name}]: a character of the login has another meaning in a URL. "
            + HOW_TO_ENCODE
        )
    if (service := open_service(url)) is None:
        raise UserError(f"[notify.to.{name}]: Apprise does not understand the URL. {remedy(url)}")
    found = _mail_addresses(service) if _is_mail(service) else _targets(service)
    if len(found) == 1:
        return [found[0]._replace(label="")]
    return found or [Address("", "", {})]


def open_service(url: str) -> Any:
    """None if Apprise does not understand it."""
    import apprise

    take_over_logs()
    services = apprise.Apprise(
        asset=apprise.AppriseAsset(
            app_id="gearmon", app_desc="gearmon", app_url="", image_url_mask=""
        )
    )
    # With several services behind one name, a retry would repeat those that worked.
    if not services.add(url) or len(services) != 1:
        return None
    service: Any = services[0]
    service.retry = 0
    if "rto=" not in url.lower():
        service.socket_read_timeout = ANSWER_S
    if _is_mail(service) and "cto=" not in url.lower():
        service.socket_connect_timeout = ANSWER_S  # for mail, it is the wait for every answer
    return service


def fingerprint(secret: object, size: int = 4) -> str:
    """Tells a few values apart, and is too short to give one away."""
    return hashlib.blake2b(repr(secret).encode(), digest_size=size).hexdigest()


def _is_mail(service: Any) -> bool:
    return type(service).__name__ == "NotifyEmail"


def _mail_addresses(service: Any) -> list[Address]:
    copies = [(service.names.get(to, False), to) for to in sorted(service.cc | service.bcc)]
    targets = {to.lower(): (name, to) for name, to in reversed([*service.targets, *copies])}
    found = [
        Address(fingerprint(key), target[1], {"targets": [target], "cc": set(), "bcc": set()})
        for key, target in reversed(targets.items())
    ]
    # Apprise leaves out a misspelt address. As one without a target, it fails and is reported.
    nobody: dict[str, Any] = {"targets": [], "cc": set(), "bcc": set()}
    if service.invalid_targets:
        found.append(Address("invalid", "a misspelt address", nobody))
    return found


def _targets(service: Any) -> list[Address]:
    if getattr(service, "cc", None) or getattr(service, "bcc", None):
        return []
    for attribute in _LISTS:
        targets = getattr(service, attribute, None)
        # A service's length is its number of requests: they differ where it sends in batches.
        if isinstance(targets, list) and len(targets) == len(service):
            found = {
                fingerprint(target): (f"target {number} of {len(targets)}", {attribute: [target]})
                for number, target in enumerate(targets, 1)
            }
            return [Address(key, *rest) for key, rest in found.items()]
    return []
