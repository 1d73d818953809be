"""A simulation beside blocking code, such as a test that runs a command."""

import asyncio
import contextlib
import inspect
import threading
from collections.abc import Coroutine, Iterator
from typing import Any

from simulator.server import Simulation, serve


class _Proxy:
    """A Simulation whose methods run on its own loop, and block until they are done."""

    def __init__(self, simulation: Simulation, loop: asyncio.AbstractEventLoop) -> None:
        vars(self).update(_simulation=simulation, _loop=loop)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._simulation, name, value)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._simulation, name)
        if not inspect.ismethod(member):
            return member

        async def call(*args: Any, **options: Any) -> Any:
            result = member(*args, **options)
            return await result if inspect.isawaitable(result) else result

        return lambda *args, **options: _wait(call(*args, **options), self._loop)


def _wait(work: Coroutine[Any, Any, Any], loop: asyncio.AbstractEventLoop) -> Any:
    return asyncio.run_coroutine_threadsafe(work, loop).result()


@contextlib.contextmanager
def serve_in_thread(*args: Any, **options: Any) -> Iterator[Any]:
    """Takes what `serve` takes."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="simulator", daemon=True)
    thread.start()
    stack = contextlib.AsyncExitStack()
    try:
        yield _Proxy(_wait(stack.enter_async_context(serve(*args, **options)), loop), loop)
    finally:
        _wait(stack.aclose(), loop)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
