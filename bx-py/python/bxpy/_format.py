"""Descriptions."""

from __future__ import annotations

import functools
import os
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, overload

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
from ._errors import Error, ParseError, PrintError
from ._options import OnWarning, Options, StreamOptions, checked_table, program
from ._program import Step
from ._reports import Check, Law, Laws
from ._shown import Shown
from ._sources import opened
from ._streams import Decoder
from ._values import Data, as_buffer, as_bytes, has_other_objects, rest_of

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy
    from typing_extensions import Unpack

    from ._objects import Objects

T = TypeVar("T")
UNNAMED = "<description>"
# How many values are generated, each smaller, to find one that the adapters take.
DRAFTS = 100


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
        for table in {"functions", "adapters"} & self._options.keys():
            self._options = self._options | checked_table(table, self._options)
        self._engine = program(name, files, self._options)
        self._encoding = self._options.get("encoding")
        # None unless there are adapters. Making it finds those that name no rule.
        self._adapted = self._objects if self._options.get("adapters") else None

    @functools.cached_property
    def _objects(self) -> Objects:
        from ._objects import Objects

        compile = functools.partial(program, *self.__getstate__())
        return Objects(self._engine, compile, self._options.get("adapters", {}))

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

    @overload
    def parse(
        self, data: Data, *, into: type[T], arrays: bool = False, on_warning: OnWarning = None
    ) -> T: ...
    @overload
    def parse(
        self,
        data: Data,
        *,
        into: object = Any,
        arrays: bool = False,
        all: bool = False,
        on_warning: OnWarning = None,
    ) -> Any: ...
    def parse(
        self,
        data: Data,
        *,
        into: object = Any,
        arrays: bool = False,
        all: bool = False,
        on_warning: OnWarning = None,
    ) -> Any:
        """The value of `data`, which is any buffer, text or a `Path`. All of it must be used.

        Args:
            data: The input.
            into: The type to give: dataclasses, NamedTuples, msgspec Structs, enums, lists of them.
            arrays: Give lists of numbers and of flat records as numpy arrays.
            all: Add derived fields, named literals, `let`s and views. That cannot be printed.
            on_warning: Is called with each warning, as the error that `strict` would raise.

        Raises:
            MismatchError: `into` cannot hold the format's values. No data has been read then.
            ParseError: The data does not conform.
        """
        if all:
            if into is not Any or arrays:
                raise TypeError("all=True gives dicts and lists, so it takes no into or arrays")
            value = self._engine.parse_all(as_buffer(data, self._encoding), on_warning)
            return value if self._adapted is None else self._adapted.read_all(value)
        if into is Any and not arrays and self._adapted is None:
            return self._engine.parse(as_buffer(data, self._encoding), on_warning)
        read = self._objects.reading(into, arrays)
        if not arrays:
            return read(self._engine.parse(as_buffer(data, self._encoding), on_warning))
        with opened(data, self._encoding) as buffer:
            return self._objects.parse_arrays(buffer, into, on_warning)

    @overload
    def parse_prefix(  # type: ignore[overload-overlap]
        self, data: str, *, into: object = Any, on_warning: OnWarning = None
    ) -> tuple[Any, str]: ...
    @overload
    def parse_prefix(
        self, data: Data, *, into: object = Any, on_warning: OnWarning = None
    ) -> tuple[Any, bytes]: ...
    def parse_prefix(
        self, data: Data, *, into: object = Any, on_warning: OnWarning = None
    ) -> tuple[Any, Any]:
        """The value at the front of `data`, and what follows it."""
        read = self._read if into is Any else self._objects.reading(into, False)
        raw = as_buffer(data, self._encoding)
        value, used = self._engine.parse_from(raw, 0, on_warning)
        return read(value), rest_of(data, raw, used, self._encoding)

    def _read(self, value: Any) -> Any:
        return value if self._adapted is None else self._adapted.read(value)

    def decoder(self, *, into: object = Any, **options: Unpack[StreamOptions]) -> Decoder[Any]:
        """A decoder for a format that ends in `many(x)`, to which the caller pushes bytes.

        If there are fields before the list, a dict of them comes first. Memory stays constant.

        Args:
            into: The type of the items, as for `parse`.
            options: See `StreamOptions`.

        Raises:
            TypeError: The format cannot be streamed.
        """
        convert = None if into is Any and not self._adapted else self._objects.stream(into)
        return Decoder(_native.Decoder(self._engine, convert=convert, **options), self._encoding)

    @overload
    def iter_parse(
        self, source: object, *, into: type[T], **options: Unpack[StreamOptions]
    ) -> Iterator[T]: ...
    @overload
    def iter_parse(
        self, source: object, *, into: object = Any, **options: Unpack[StreamOptions]
    ) -> Iterator[Any]: ...
    def iter_parse(
        self, source: object, *, into: object = Any, **options: Unpack[StreamOptions]
    ) -> Iterator[Any]:
        """The items that a `decoder` finds in `source`, each as soon as it is complete.

        The source is a file, pipe, socket or serial port, a `Path`, a buffer, text, or an iterable
        of pieces. A serial port is read until it is closed.
        """
        return self.decoder(into=into, **options)._read(source)

    @overload
    def aiter_parse(
        self, reader: object, *, into: type[T], **options: Unpack[StreamOptions]
    ) -> AsyncIterator[T]: ...
    @overload
    def aiter_parse(
        self, reader: object, *, into: object = Any, **options: Unpack[StreamOptions]
    ) -> AsyncIterator[Any]: ...
    def aiter_parse(
        self, reader: object, *, into: object = Any, **options: Unpack[StreamOptions]
    ) -> AsyncIterator[Any]:
        """The same from an `asyncio.StreamReader`, or another asynchronous file or iterable."""
        return self.decoder(into=into, **options)._await(reader)

    def print(self, value: Any, like: Data | None = None, *, on_warning: OnWarning = None) -> bytes:
        """The bytes of `value`, which parse back to it.

        Besides what `parse` gives, a value may hold tuples and other sequences, mappings,
        dataclasses, NamedTuples, msgspec Structs, enums, flags, numpy's arrays, and DataFrames.

        Args:
            value: The value.
            like: An original whose layout is kept, so that only what differs is written anew.
            on_warning: Is called with each warning of the output.

        Raises:
            PrintError: The value does not conform.
        """
        original = None if like is None else as_buffer(like, self._encoding)
        # Few values need lowering, and the engine is quicker to find that out than Python is.
        try:
            plain = value if self._adapted is None else self._adapted.plain(value, original, False)
            return self._engine.print(plain, original, on_warning)
        except PrintError:
            if not has_other_objects(value):
                raise
        return self._engine.print(self._objects.plain(value, original, True), original, on_warning)

    def generate(self, seed: int | None = None, *, size: int = DEFAULT_SIZE) -> Any:
        """A random valid value: the one that `bx generate --json` gives for that seed.

        Args:
            seed: Without one, it is drawn from the `random` module.
            size: Scales the length of lists and text, and the depth of nesting.
        """
        if self._adapted is not None:
            return self._generate_adapted(seed_or_new(seed), size, False)[0]
        return self._engine.generate(seed_or_new(seed), size, False, False)

    def generate_bytes(
        self, seed: int | None = None, *, size: int = DEFAULT_SIZE, noisy: bool = False
    ) -> bytes:
        """Random valid bytes, as `generate` makes them. With `noisy` the layout varies too."""
        if self._adapted is not None:
            return self._generate_adapted(seed_or_new(seed), size, noisy)[1]
        data: bytes = self._engine.generate(seed_or_new(seed), size, noisy, True)
        return data

    def _generate_adapted(self, seed: int, size: int, noisy: bool) -> tuple[Any, bytes]:
        """An adapter may refuse a value, such as a time too late for a `datetime`."""
        for draft in range(DRAFTS + 1):
            other = (seed + draft * 0x9E37_79B9_7F4A_7C15) % 2**64
            data = self._engine.generate(other, size >> draft // 10, noisy, True)
            try:
                return self.parse(data), data
            except ParseError as error:
                refusal = error
        raise refusal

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
            raw = as_buffer(data, self._encoding)
            if self._adapted is not None:
                self.parse(raw)
            return Check(canonical=self._engine.is_canonical(raw))
        except Error as error:
            return Check(error)

    def get(
        self, data: Data, path: str, *, paths: bool = False, on_warning: OnWarning = None
    ) -> Any:
        """The value at a path such as `.chunks[0].data`. Derived fields can be read too.

        A query, such as `.chunks[] | select(.length > 9)`, gives the list of its matches. With
        `paths`, the list is of their paths.

        Raises:
            PathError: The path leads nowhere.
        """
        is_plain = not paths and _native.is_plain(path)
        if is_plain and self._adapted is None and not isinstance(data, os.PathLike):
            return self._engine.get(as_buffer(data, self._encoding), path, on_warning)
        with opened(data, self._encoding) as raw:
            found: list[tuple[str | None, Any]] = (
                [(path, self._engine.get(raw, path, on_warning))]
                if is_plain
                else self._engine.query(raw, path, paths or bool(self._adapted), on_warning)
            )
            if paths:
                return [place for place, _ in found if place is not None]
            values = self._adapted.get(raw, found) if self._adapted else [it for _, it in found]
        return values[0] if is_plain else values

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
            changes: Paths or queries, and their new values. A last step `[]` appends to a list.
            delete: Paths of list items and dict entries to remove.
            on_warning: Is called with each warning of the output.

        Raises:
            ConflictError: Two changes disagree about a place.
        """
        pairs = list(changes.items() if isinstance(changes, Mapping) else changes)
        paths = [delete] if isinstance(delete, str) else list(delete)
        raw = as_buffer(data, self._encoding)
        try:
            plain = pairs if self._adapted is None else self._adapted.changes(raw, pairs, False)
            return self._engine.set(raw, plain, paths, on_warning)
        except PrintError:
            if not has_other_objects(pairs):
                raise
        return self._engine.set(raw, self._objects.changes(raw, pairs, True), paths, on_warning)

    def show(
        self, data: Data, path: str | None = None, *, depth: int | None = None, prefix: bool = False
    ) -> Shown:
        """The bytes beside their fields: the explorer's page in a notebook, and text elsewhere.

        Data that does not conform is shown as far as it goes, with its fault marked.

        Args:
            data: The input.
            path: Only what this path or query matches is shown, or in the page chosen.
            depth: What lies so many steps down gets one row.
            prefix: Input may be left over.

        Raises:
            PathError: The path leads nowhere.
        """
        return Shown(self._engine, as_bytes(data, self._encoding), path, depth, prefix)

    def laws(self, samples: Iterable[Data] = (), *, n: int = 1000, seed: int = 0) -> Laws:
        """Tests each law on `n` generated cases and on the bytes in `samples`, as `bx laws` does.

        Raises:
            ParseError: A sample does not conform.
        """
        files = [as_bytes(sample, self._encoding) for sample in samples]
        seed = seed_or_new(seed)
        laws = Laws((row[0], Law(*row)) for row in self._engine.laws(files, n, seed))
        if self._adapted is not None:
            laws["adapters"] = self._adapted.law(files, n, seed)
        return laws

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
                return self._read(value)
            case Print(pieces):
                pieces.append(self.print(value))
            case Generate(choices, size):
                return self._read(self._engine.generate(choices, size, False, False))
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
    """Compiles a bundled format by its name, or a `.bx` or `.ksy` file by its path.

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
