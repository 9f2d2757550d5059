"""Reading whatever has arrived from a file, a pipe, a socket or a serial port."""

import io
import mmap
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

from ._values import Data

CHUNK = 1 << 16
# How long to sleep, in seconds, when a source that does not block has nothing.
NAP = 0.001


def chunks(source: Any) -> Iterator[Data]:
    """The pieces of `source`, each as soon as it is there."""
    if isinstance(source, os.PathLike):
        with open(source, "rb") as file:
            yield from chunks(file)
    elif isinstance(source, bytes | str):
        yield source
    elif isinstance(source, bytearray | memoryview | mmap.mmap):
        with memoryview(source) as whole, whole.cast("B") as view:
            yield from (bytes(view[at : at + CHUNK]) for at in range(0, len(view), CHUNK))
    elif hasattr(type(source), "in_waiting"):
        # On a serial port `read` waits for all it is asked for, and a timeout is not the end.
        while source.is_open:
            if chunk := source.read(min(max(source.in_waiting, 1), CHUNK)):
                yield chunk
            else:
                time.sleep(NAP)
    elif isinstance(source, io.TextIOBase):
        yield from _until_empty(source.readline)
    else:
        names = (name for name in ("read1", "recv", "read") if hasattr(source, name))
        name = next(names, None)
        yield from _until_empty(getattr(source, name)) if name else source


def _until_empty(read: Callable[[int], bytes | str | None]) -> Iterator[bytes | str]:
    while (chunk := read(CHUNK)) is None or chunk:
        if chunk is None:
            time.sleep(NAP)
        else:
            yield chunk
