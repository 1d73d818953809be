"""Waiting that a stop can cut short."""

import asyncio


async def wait(event: asyncio.Event, timeout_s: float) -> bool:
    """Whether the event was set in time. It always lets other tasks run."""
    if event.is_set():
        await asyncio.sleep(0)
    try:
        async with asyncio.timeout(max(timeout_s, 0.001)):
            await event.wait()
    except TimeoutError:
        return False
    return True
