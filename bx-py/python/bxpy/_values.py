"""The values that have no built-in type, and other objects as values."""

import dataclasses
import enum
import json
import mmap
import operator
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, SupportsIndex, TypeAlias

from . import _native

if sys.version_info >= (3, 12):
    from collections.abc import Buffer

    Data: TypeAlias = Buffer | str
else:
    Data: TypeAlias = bytes | bytearray | memoryview | mmap.mmap | str


@dataclasses.dataclass(frozen=True)
class Tag:
    """A tagged value, such as a CBOR tag or a MessagePack extension."""

    tag: Any
    value: Any


class Pairs(list[tuple[Any, Any]]):
    """The keys and values of a dict whose keys repeat or cannot be hashed, in order."""

    def __repr__(self) -> str:
        return f"Pairs({super().__repr__()})"


def plain(value: Any) -> object:
    """The built-in object that `value` stands for, one level deep; or else `value` itself."""
    if isinstance(value, Mapping):
        return dict(value.items())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, bytearray | memoryview | mmap.mmap):
        return bytes(value)
    if hasattr(type(value), "tolist"):  # numpy's scalars and arrays, and array.array
        return value.tolist()
    if isinstance(value, SupportsIndex):
        return int(operator.index(value))
    if isinstance(value, enum.Enum):
        return value.name
    return list(value) if isinstance(value, Sequence) else value


def member(value: int) -> tuple[str, int] | None:
    """The name and number of `value`, if it is a member of an enum."""
    return (value.name, int(value)) if isinstance(value, enum.Enum) else None


def spell_path(steps: Iterable[str | int]) -> str:
    """The path that takes these keys and indices."""
    path = "".join(
        f".{step}"
        if isinstance(step, str) and step.isidentifier()
        else f"[{json.dumps(step, ensure_ascii=False)}]"
        for step in steps
    )
    return path if path.startswith(".") else f".{path}"


def as_bytes(data: Data, encoding: str | None = None) -> bytes:
    """The bytes of a buffer or of text.

    Any buffer but `bytes` is copied, since another thread could change it while it is read.
    """
    if isinstance(data, bytes):
        return data
    if isinstance(data, str):
        return _native.encode(data, encoding) if encoding else data.encode()
    with memoryview(data) as view:
        return view.tobytes()


def rest_of(data: Data, raw: bytes, used: int, encoding: str | None = None) -> Any:
    """What follows the first `used` bytes of `raw`: text if `data` is text, or else bytes."""
    if not isinstance(data, str):
        return raw[used:]
    if encoding is None:
        return raw[used:].decode()
    # Without the space, a byte order mark at the start would be dropped.
    return _native.decode(_native.encode(" ", encoding) + raw[used:], encoding)[1:]
