"""Reading whatever has arrived from a file, a pipe, a socket or a serial port."""

import contextlib
import functools
import io
import mmap
import os
import select
import time
from collections.abc import Callable, Iterator
from typing import Any

from ._values import Data, as_buffer

CHUNK = 1 << 16
# A smaller file is read sooner than it is mapped.
LARGE = 1 << 20
# How long to sleep, in seconds, when a source that does not block has nothing.
NAP = 0.001
# How many naps a serial port that fails may take to say that it is closed.
CLOSING_NAPS = 500


class Mapped(mmap.mmap):
    """A file that bx has mapped itself. Reading much of it is quicker, and takes less memory."""

    file: io.BufferedReader


@contextlib.contextmanager
def opened(data: Data, encoding: str | None) -> Iterator[Any]:
    """A buffer of the input. A large file is mapped, so that only what is read takes memory."""
    if not isinstance(data, os.PathLike):
        yield as_buffer(data, encoding)
        return
    with open(data, "rb") as file, contextlib.ExitStack() as stack:
        buffer = None
        if os.fstat(file.fileno()).st_size >= LARGE:
            with contextlib.suppress(OSError):
                buffer = stack.enter_context(Mapped(file.fileno(), 0, access=mmap.ACCESS_READ))
                buffer.file = file
        yield file.read() if buffer is None else buffer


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
        yield from _until_empty(functools.partial(_read_port, source))
    elif isinstance(source, io.TextIOBase):
        yield from _until_empty(functools.partial(_read_text, source))
    elif isinstance(source, io.BufferedIOBase):
        yield from _until_empty(functools.partial(_read_buffered, source))
    else:
        names = (name for name in ("read1", "recv", "read") if hasattr(source, name))
        name = next(names, None)
        yield from _until_empty(getattr(source, name)) if name else source


def _until_empty(read: Callable[[int], bytes | str | None]) -> Iterator[bytes | str]:
    """What `read` gives, which is None at a pause and empty at the end."""
    while True:
        try:
            chunk = read(CHUNK)
        except BlockingIOError:
            chunk = None
        if chunk is None:
            time.sleep(NAP)
        elif chunk:
            yield chunk
        else:
            return


def _read_port(port: Any, size: int) -> bytes | None:
    # `read` waits for all it is asked for, and a timeout is not the end.
    try:
        return (port.read(min(max(port.in_waiting, 1), size)) or None) if port.is_open else b""
    except (OSError, TypeError, ValueError, AttributeError):
        # Another thread may be closing it. pyserial takes the port apart before it says so.
        for _ in range(CLOSING_NAPS):
            if not port.is_open:
                return b""
            time.sleep(NAP)
        raise


def _read_buffered(file: io.BufferedIOBase, size: int) -> bytes | None:
    # `read1` is empty at a pause too, and `read` tells that from the end. A terminal that waits
    # gives its end only once.
    return file.read1(size) or (b"" if file.isatty() and _waits(file) else file.read(1))


def _read_text(file: io.TextIOBase, size: int) -> str:
    if (line := file.readline(size)) or _waits(file):
        return line
    # It is the end only if there is still nothing once the file is ready.
    poll = select.poll()
    poll.register(file, select.POLLIN)
    poll.poll()
    return file.readline(size)


def _waits(file: io.IOBase) -> bool:
    """Whether reading blocks, as far as one can tell."""
    try:
        return not hasattr(select, "poll") or os.get_blocking(file.fileno())
    except OSError:
        return True
