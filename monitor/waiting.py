"""Waiting that a stop can cut short."""

import asyncio


async def wait(event: asyncio.Event, timeout_s: float) -> bool:
    """Whether the event was set in time. It always lets other tasks run."""
    try:
        await asyncio.wait_for(event.wait(), max(timeout_s, 0.001))
    except TimeoutError:
        return False
    return True
