"""Descriptions."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, overload

from . import _native
from ._directions import (
    DEFAULT_SIZE,
    Accept,
    Direction,
    Generate,
    Get,
    Parse,
    Print,
    Put,
    Verify,
    seed_or_new,
)
from ._errors import Error, ParseError
from ._program import Step
from ._reports import Check, Law, Laws
from ._sources import CHUNK, chunks
from ._values import Data, as_bytes, rest_of

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy
    from typing_extensions import Unpack

UNNAMED = "<description>"

OnWarning: TypeAlias = Callable[[Error], object] | None


class Options(TypedDict, total=False):
    """The keyword arguments of `Format`, `load` and `Format.with_options`.

    Attributes:
        rule: The entry in place of `main`: a rule's name, or a call such as `bst(0, 3)`.
        encoding: The encoding of a text format's file, in place of the one its bytes suggest.
        ignore_checksums: Accept wrong checksums when parsing.
        strict: Raise the first warning as an error.
        max_depth: How deeply data and descriptions may nest.
        max_steps: How much work may go into backtracking and empty items, beyond 64 steps a byte.
        max_decoded: How many bytes compressed data may expand to.
    """

    rule: str
    encoding: str | None
    ignore_checksums: bool
    strict: bool
    max_depth: int
    max_steps: int
    max_decoded: int


class Format(Step[Any]):
    """A description, compiled. It is immutable, can be shared between threads, and pickles.

    Args:
        description: Its text. Files that it imports are relative to the working directory.
        options: See `Options`.

    Raises:
        SpecError: The description is wrong.
    """

    def __init__(self, description: str, **options: Unpack[Options]) -> None:
        self.__setstate__((UNNAMED, [(UNNAMED, description)], options))

    def __getstate__(self) -> tuple[str, list[tuple[str, str]], Options]:
        files = self._engine.files()
        return files[0][0], files, self._options

    def __setstate__(self, state: tuple[str, list[tuple[str, str]], Options]) -> None:
        name, files, self._options = state
        if unknown := self._options.keys() - Options.__optional_keys__:
            known = ", ".join(Options.__annotations__)
            raise TypeError(f"there is no option {min(unknown)!r}; the options are {known}")
        self._engine = _native.Program(name, files, **self._options)
        self._encoding = self._options.get("encoding")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Format) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self.source)

    def __repr__(self) -> str:
        name, _, options = self.__getstate__()
        rest = "".join(f", {option}={value!r}" for option, value in options.items())
        return f"Format({self.source!r}{rest})" if name == UNNAMED else f"load({name!r}{rest})"

    @property
    def source(self) -> str:
        """The text of the description."""
        return self._engine.files()[0][1]

    def with_options(self, **options: Unpack[Options]) -> Format:
        """The same description with some of its `Options` changed."""
        name, files, old = self.__getstate__()
        return _compile(name, files, old | options)

    def parse(self, data: Data, *, on_warning: OnWarning = None) -> Any:
        """The value of `data`, which is any buffer, or text. All of it must be used.

        Args:
            data: The input.
            on_warning: Is called with each warning, as the error that `strict` would raise.

        Raises:
            ParseError: The data does not conform.
        """
        return self._engine.parse(as_bytes(data, self._encoding), on_warning)

    @overload
    def parse_prefix(  # type: ignore[overload-overlap]
        self, data: str, *, on_warning: OnWarning = None
    ) -> tuple[Any, str]: ...
    @overload
    def parse_prefix(self, data: Data, *, on_warning: OnWarning = None) -> tuple[Any, bytes]: ...
    def parse_prefix(self, data: Data, *, on_warning: OnWarning = None) -> tuple[Any, Any]:
        """The value at the front of `data`, and what follows it."""
        raw = as_bytes(data, self._encoding)
        value, used = self._engine.parse_from(raw, 0, on_warning)
        return value, rest_of(data, raw, used, self._encoding)

    def iter_parse(
        self,
        source: object,
        *,
        resync: bool = False,
        on_skip: Callable[[int, int, ParseError], object] | None = None,
        max_item: int | None = None,
        on_warning: OnWarning = None,
    ) -> Iterator[Any]:
        """The items of a format that ends in `many(x)`, each as soon as it is complete.

        If there are fields before the list, a dict of them comes first. Memory stays constant.

        Args:
            source: A file, pipe, socket or serial port, a `Path`, a buffer, text, or an iterable
                of pieces. A serial port is read until it is closed.
            resync: Skip bytes that start no valid item, instead of raising `ParseError`.
            on_skip: Is called with the offset and length of what was skipped, and the reason.
            max_item: The most bytes that an item may take, which bounds the wait that a damaged
                length causes.
            on_warning: Is called with each warning of an item, before that is given.

        Raises:
            TypeError: The format cannot be streamed.
        """
        decoder = _native.Decoder(self._engine, resync, on_skip, max_item, on_warning)
        return self._decode(decoder, source)

    def _decode(self, decoder: _native.Decoder, source: object) -> Iterator[Any]:
        for chunk in chunks(source):
            raw = as_bytes(chunk, self._encoding)
            decoder.feed(raw, len(raw) != CHUNK)
            yield from decoder
        decoder.finish()
        yield from decoder

    def print(self, value: Any, like: Data | None = None, *, on_warning: OnWarning = None) -> bytes:
        """The bytes of `value`, which parse back to it.

        Besides what `parse` gives, a value may hold tuples and other sequences, mappings,
        dataclasses, enums, and numpy's scalars and arrays.

        Args:
            value: The value.
            like: An original whose layout is kept, so that only what differs is written anew.
            on_warning: Is called with each warning of the output.

        Raises:
            PrintError: The value does not conform.
        """
        original = None if like is None else as_bytes(like, self._encoding)
        return self._engine.print(value, original, on_warning)

    def generate(self, seed: int | None = None, *, size: int = DEFAULT_SIZE) -> Any:
        """A random valid value: the one that `bx generate --json` gives for that seed.

        Args:
            seed: Without one, it is drawn from the `random` module.
            size: Scales the length of lists and text, and the depth of nesting.
        """
        return self._engine.generate(seed_or_new(seed), size, False, False)

    def generate_bytes(
        self, seed: int | None = None, *, size: int = DEFAULT_SIZE, noisy: bool = False
    ) -> bytes:
        """Random valid bytes, as `generate` makes them. With `noisy` the layout varies too."""
        data: bytes = self._engine.generate(seed_or_new(seed), size, noisy, True)
        return data

    def strategy(self, *, size: int = 8) -> SearchStrategy[Any]:
        """A Hypothesis strategy of values, which shrinks. Needs the `hypothesis` extra."""
        from ._hypothesis import Strategy

        return Strategy(self, size)

    def check(self, value: Any) -> Check:
        """True if `value` conforms. Otherwise false, with the `reason`."""
        try:
            self.print(value)
        except Error as error:
            return Check(error)
        return Check()

    def check_bytes(self, data: Data) -> Check:
        """True if `data` conforms, with whether it is `canonical`. Otherwise as `check`."""
        try:
            return Check(canonical=self._engine.is_canonical(as_bytes(data, self._encoding)))
        except Error as error:
            return Check(error)

    def get(self, data: Data, path: str, *, on_warning: OnWarning = None) -> Any:
        """The value at a path such as `.chunks[0].data`. Derived fields can be read too.

        Raises:
            PathError: The path leads nowhere.
        """
        return self._engine.get(as_bytes(data, self._encoding), path, on_warning)

    def set(
        self,
        data: Data,
        changes: Mapping[str, Any] | Iterable[tuple[str, Any]] = (),
        *,
        delete: str | Iterable[str] = (),
        on_warning: OnWarning = None,
    ) -> bytes:
        """`data` with some values changed, the lengths and checksums on them, and nothing else.

        Args:
            data: The original. Every path refers to it.
            changes: Paths and their new values. A last step `[]` appends to a list.
            delete: Paths of list items and dict entries to remove.
            on_warning: Is called with each warning of the output.

        Raises:
            ConflictError: Two changes disagree about a place.
        """
        pairs = list(changes.items() if isinstance(changes, Mapping) else changes)
        paths = [delete] if isinstance(delete, str) else list(delete)
        return self._engine.set(as_bytes(data, self._encoding), pairs, paths, on_warning)

    def laws(self, samples: Iterable[Data] = (), *, n: int = 1000, seed: int = 0) -> Laws:
        """Tests each law on `n` generated cases and on the bytes in `samples`, as `bx laws` does.

        Raises:
            ParseError: A sample does not conform.
        """
        files = [as_bytes(sample, self._encoding) for sample in samples]
        return Laws((row[0], Law(*row)) for row in self._engine.laws(files, n, seed_or_new(seed)))

    def shrink(self, data: Data, still_fails: Callable[[bytes], object]) -> bytes:
        """The smallest valid bytes found, starting from `data`, of which `still_fails` is true.

        Raises:
            ValueError: It is not true of `data`.
        """
        shrunk = self._engine.shrink(as_bytes(data, self._encoding), still_fails)
        if shrunk is None:
            raise ValueError("still_fails is false of the data, so there is nothing to shrink")
        return shrunk

    def _apply(self, direction: Direction, value: Any) -> Any:
        match direction:
            case Parse(data, start):
                try:
                    value, direction.position = self._engine.parse_from(data, start, None)
                except ParseError as error:
                    error.offset, error.line, error.column = start + (error.offset or 0), None, None
                    raise
            case Print(pieces):
                pieces.append(self.print(value))
            case Generate(choices, size):
                return self._engine.generate(choices, size, False, False)
            case Accept():
                self.print(value)
            case Get(source):
                return self.parse(source)
            case Put(source):
                direction.source = self.print(value, like=source)
            case Verify(source) if self.print(value) != self.print(self.parse(source)):
                raise direction.refuse(f"two different values are put to one {self!r}")
        return value


def _compile(name: str, files: list[tuple[str, str]], options: Options) -> Format:
    compiled = Format.__new__(Format)
    compiled.__setstate__((name, files, options))
    return compiled


def load(name: str | os.PathLike[str], **options: Unpack[Options]) -> Format:
    """Compiles a bundled format by its name, or a `.bx` file by its path.

    Raises:
        SpecError: The description is wrong or cannot be read.
    """
    path = os.fspath(name)
    if not isinstance(name, str) and path in formats():
        path = os.path.join(os.curdir, path)
    return _compile(path, [], options)


def formats() -> dict[str, str]:
    """The name and summary of each bundled format."""
    return dict(_native.bundled())
