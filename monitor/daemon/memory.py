"""Keeps the process small. Without glibc these do less, and no harm."""

import contextlib
import ctypes
import gc
import importlib
import os

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_LARGE_BYTES = 512 * 1024


def tighten_heap() -> None:
    """Else each thread keeps freed memory of its own, and one large array raises what is kept."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)


def return_freed_memory() -> None:
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def settle() -> None:
    """What start-up built lives for ever, so the collector need not look at it again."""
    gc.collect()
    gc.freeze()
    return_freed_memory()


def import_web_library() -> None:
    """aiohttp loads every root certificate for its client, which the monitor never uses."""
    before = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    try:
        importlib.import_module("aiohttp")
    finally:
        del os.environ["SSL_CERT_FILE"]
        if before is not None:
            os.environ["SSL_CERT_FILE"] = before
