"""The smallest steps: the paper's biparsers, bigenerators and lenses."""

import copy
import functools
import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from ._directions import Accept, Direction, Generate, Get, Put, Verify
from ._errors import PathError
from ._format import Format
from ._program import Program

V = TypeVar("V")


class _Char(Format):
    def _collect(self, results: list[Any]) -> str:
        return "".join(results)


decimal: Format = Format("main = decimal")
"""An integer in decimal, with an optional minus. It is greedy: no digit may follow it."""

char: Format = _Char("main = char")
"""One character in UTF-8. A repetition of it is text."""


def _nothing(_: object) -> None:
    return None


@functools.lru_cache(maxsize=1024)
def literal(content: str | bytes) -> Program[None]:
    """Exactly this text or these bytes. It needs no part of the value."""
    if isinstance(content, str) and content.isprintable():
        source = json.dumps(content, ensure_ascii=False)
    else:
        raw = content.encode() if isinstance(content, str) else content
        source = 'b"' + "".join(f"\\x{byte:02x}" for byte in raw) + '"'
    return Format(f"main = {source}").upon(_nothing)


@dataclass(eq=False)
class _Fail(Program[NoReturn]):
    reason: str

    def _apply(self, direction: Direction, value: Any) -> None:
        if not (isinstance(direction, Generate) and direction.mends):
            raise direction.refuse(self.reason)
        direction.failures += 1


def fail(reason: str) -> Program[NoReturn]:
    """Refuses the bytes or the value, with the error of the direction that is running."""
    return _Fail(reason)


@dataclass(eq=False)
class _Boolean(Program[bool]):
    probability: float

    def _apply(self, direction: Direction, value: Any) -> Any:
        if isinstance(direction, Generate):
            return direction.choices.chance(self.probability)
        if not isinstance(direction, Accept):
            return super()._apply(direction, value)
        if not isinstance(value, bool):
            raise direction.refuse(f"expected True or False, found {value!r}")
        return value

    def __repr__(self) -> str:
        return f"boolean({self.probability})"


def boolean(probability: float = 0.5) -> Program[bool]:
    """The bigenerator that gives True with this probability. It shrinks to True."""
    if not 0 <= probability <= 1:
        raise ValueError(f"{probability} is no probability")
    return _Boolean(probability)


@dataclass(eq=False)
class _InRange(Program[int]):
    low: int
    high: int

    def _apply(self, direction: Direction, value: Any) -> Any:
        if isinstance(direction, Generate):
            if self.low > self.high:
                raise direction.refuse(f"{self!r} is empty")
            return self.low + direction.choices.number(self.high - self.low)
        if not isinstance(direction, Accept):
            return super()._apply(direction, value)
        if isinstance(value, bool) or not isinstance(value, int):
            raise direction.refuse(f"expected an integer, found {value!r}")
        if not self.low <= value <= self.high:
            raise direction.refuse(f"{value} is outside {self.low}..={self.high}")
        return value

    def __repr__(self) -> str:
        return f"in_range({self.low}, {self.high})"


def in_range(low: int, high: int) -> Program[int]:
    """The bigenerator of the integers from `low` to `high`, both included. It shrinks to `low`."""
    if high - low >= 1 << 64:
        raise ValueError("a range can hold at most 2**64 integers")
    return _InRange(low, high)


@dataclass(eq=False)
class _Lens(Program[V]):
    getter: Callable[[Any], V]
    putter: Callable[[V, Any], Any]

    def _apply(self, direction: Direction, value: Any) -> Any:
        if isinstance(direction, Get):
            return self.getter(direction.source)
        if isinstance(direction, Put):
            direction.source = self.putter(value, direction.source)
        elif not isinstance(direction, Verify):
            return super()._apply(direction, value)
        elif (found := self.getter(direction.source)) is not value and found != value:
            raise direction.refuse(f"{value!r} and {found!r} are put to one place")
        return value

    def __repr__(self) -> str:
        return "a lens"


def lens(get: Callable[[Any], V], put: Callable[[V, Any], Any]) -> Program[V]:
    """The lens made of `get(source)` and `put(value, source)`, which gives a new source.

    Either may raise `PathError` for a source that has no view.
    """
    return _Lens(get, put)


def _get_key(key: Hashable, source: Any) -> Any:
    try:
        return source[key]
    except LookupError:
        raise PathError(f"there is no key {key!r}") from None


def _put_key(key: Hashable, value: Any, source: Any) -> Any:
    changed = copy.copy(source)
    try:
        changed[key] = value
    except IndexError:
        raise PathError(f"there is no index {key!r}") from None
    return changed


def at_key(key: Hashable) -> Program[Any]:
    """The lens on one key of a dict or index of a list. Putting adds a key that is missing."""
    return lens(functools.partial(_get_key, key), functools.partial(_put_key, key))
