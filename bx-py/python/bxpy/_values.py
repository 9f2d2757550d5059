"""The values that have no built-in type, and other objects as values."""

import dataclasses
import enum
import json
import mmap
import operator
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, SupportsIndex, TypeAlias

from . import _native

if sys.version_info >= (3, 12):
    from collections.abc import Buffer

    Data: TypeAlias = Buffer | str | os.PathLike[str]
else:
    Data: TypeAlias = bytes | bytearray | memoryview | mmap.mmap | str | os.PathLike[str]

SCALARS = {type(None), bool, int, float, str, bytes}


@dataclasses.dataclass(frozen=True)
class Tag:
    """A tagged value, such as a CBOR tag or a MessagePack extension."""

    tag: Any
    value: Any


class Pairs(list[tuple[Any, Any]]):
    """The keys and values of a dict whose keys repeat or cannot be hashed, in order."""

    def __repr__(self) -> str:
        return f"Pairs({super().__repr__()})"


@dataclasses.dataclass(frozen=True)
class Adapter:
    """Turns the values of a rule into objects of your own, and back.

    Attributes:
        decode: Gives the object for a value.
        encode: Gives the value for an object.
    """

    decode: Callable[[Any], Any]
    encode: Callable[[Any], Any]


class Unsuited(Exception):
    """A quick way to arrays cannot give this value, so it is parsed in the usual one."""


def has_other_objects(value: Any) -> bool:
    """Whether a value holds anything that `parse` does not give."""
    pending, seen = [value], set()
    while pending:
        kind = type(value := pending.pop())
        if kind in SCALARS or id(value) in seen:
            continue
        if kind not in (list, tuple, dict, Pairs, Tag):
            return True
        seen.add(id(value))
        pending += (
            [*value, *value.values()]
            if kind is dict
            else (value.tag, value.value)
            if kind is Tag
            else value
        )
    return False


def is_table(value: Any) -> bool:
    """Whether `value` is a structured array or a DataFrame."""
    if hasattr(type(value), "columns") and hasattr(type(value), "dtypes"):
        return True
    return bool(getattr(getattr(value, "dtype", None), "names", None))


def plain(value: Any) -> object:
    """The built-in object that `value` stands for, one level deep; or else `value` itself."""
    if isinstance(value, Mapping):
        return dict(value.items())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, bytearray | memoryview | mmap.mmap):
        return bytes(value)
    if names := getattr(type(value), "__struct_fields__", None):
        return {name: getattr(value, name) for name in names}
    if is_table(value):  # Only the format tells whether its rows are records or lists.
        return value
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
    """The bytes of a buffer, of text or of a file."""
    if isinstance(data, bytes):
        return data
    if isinstance(data, str):
        return _native.encode(data, encoding) if encoding else data.encode()
    if isinstance(data, os.PathLike):
        with open(data, "rb") as file:
            return file.read()
    with memoryview(data) as view:
        return view.tobytes()


def as_buffer(data: Data, encoding: str | None = None) -> Any:
    """The same, but a buffer stays as it is, for the engine to read in place."""
    if type(data) is not bytes and isinstance(data, str | os.PathLike):
        return as_bytes(data, encoding)
    return data


def rest_of(data: Data, raw: Any, used: int, encoding: str | None = None) -> Any:
    """What follows the first `used` bytes of `raw`: text if `data` is text, or else bytes."""
    if not isinstance(raw, bytes):
        with memoryview(raw) as view:
            is_flat = view.c_contiguous and view.nbytes > 0
            return view.cast("B")[used:].tobytes() if is_flat else view.tobytes()[used:]
    if not isinstance(data, str):
        return raw[used:]
    if encoding is None:
        return raw[used:].decode()
    # Without the space, a byte order mark at the start would be dropped.
    return _native.decode(_native.encode(" ", encoding) + raw[used:], encoding)[1:]
