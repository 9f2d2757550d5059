"""Between a format's plain values and the user's objects, in each operation."""

from __future__ import annotations

import contextlib
import functools
import itertools
import reprlib
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native, _places
from ._errors import Error, MismatchError, ParseError, PrintError, SpecError
from ._faults import Convert, Fault, Steps, run
from ._reading import Reader
from ._reports import Law
from ._scopes import READING, REVEALING, SOURCE, Scope, binding
from ._shapes import List, Packed, Record, Schema, Shape, leaves
from ._values import Adapter, Pairs, Tag, Unsuited
from ._writing import Writer

if TYPE_CHECKING:
    from ._arrays import Table

Listener = Callable[[Error], object] | None


class Objects:
    """The conversions of one format. Each is compiled when it is first needed.

    Args:
        engine: Parses to plain values.
        compile: Compiles the description with its schema, and if told so with lists left as bytes.
    """

    def __init__(
        self,
        engine: _native.Program,
        compile: Callable[[bool], _native.Program],
        adapters: Mapping[str, Adapter],
    ) -> None:
        self.engine, self._compile = engine, compile
        self._lock = threading.RLock()
        self._readers: dict[Any, tuple[Any, Convert | None]] = {}
        self.adapters = {
            rule: adapter for name, adapter in adapters.items() for rule in self._rules(name)
        }

    def _rules(self, name: str) -> list[str]:
        """An imported rule needs its module's name only if the description has one like it."""
        rules = self.schema.rules
        found = [name] if name in rules else [it for it in rules if it.endswith(f".{name}")]
        if not found:
            import difflib

            hint = "".join(
                f"; did you mean `{it}`?" for it in difflib.get_close_matches(name, rules, 1)
            )
            raise SpecError(f"there is an adapter for `{name}`, but no such rule{hint}")
        return found

    @functools.cached_property
    def schema(self) -> Schema:
        return Schema(self._compile(False).schema())

    @functools.cached_property
    def _rows(self) -> tuple[_native.Program, Shape] | None:
        """An engine that leaves lists of fixed items as bytes, and the shape of its values."""
        try:
            engine = self._compile(True)
        except SpecError:
            return None
        tables = engine.schema()
        has_rows = any(term[0] == "list" and term[-1] for term in tables[1])
        return (engine, Schema(tables).entry) if has_rows else None

    @functools.cached_property
    def _stream(self) -> tuple[Shape, Shape, Shape]:
        entry = self.schema.entry
        return _places.stream_header(entry), _places.stream_item(entry), _places.final_list(entry)

    @functools.cached_property
    def _writer(self) -> Writer:
        return Writer(self.schema.entry, self.adapters, False)

    def reader(self, shape: Shape, into: Any = Any, arrays: bool = False) -> Convert | None:
        """Raises `MismatchError` unless `into` can hold every value of `shape`."""
        # Unions are equal in any order, and an annotation need not have a hash.
        key = shape, into if isinstance(into, type) else repr(into), arrays
        cached = self._readers.get(key)
        if cached is None or cached[0] != into:
            if len(self._readers) > 256:
                self._readers.clear()
            try:
                convert = Reader(shape, self.adapters, arrays).converter(shape, into)
            except Fault as fault:
                raise fault.as_error(MismatchError) from None
            cached = self._readers[key] = into, convert
        return cached[1]

    def read(self, value: Any) -> Any:
        """A plain value with its adapters applied."""
        return self.reading(Any, False)(value) if self.adapters else value

    def read_all(self, value: Any) -> Any:
        """The same for a value whose records have more than their fields."""
        return run(self.reader(self.schema.entry), value, REVEALING, ParseError, [])

    def reading(self, into: Any, arrays: bool) -> Callable[[Any], Any]:
        convert = self.reader(self.schema.entry, into, arrays)
        return lambda value: run(convert, value, READING, ParseError, [])

    def parse_arrays(self, data: Any, into: Any, on_warning: Listener) -> Any:
        """Tries the quick ways in turn. Whatever one cannot do, errors too, is left to the next."""
        for way in (self._parse_rows, self._parse_table):
            warnings: list[Error] = []
            try:
                value = way(data, into, on_warning and warnings.append)
            except (Unsuited, Fault, RecursionError):
                continue
            for warning in warnings:
                assert on_warning is not None
                on_warning(warning)
            return value
        return self.reading(into, True)(self.engine.parse(data, on_warning))

    def _parse_rows(self, data: Any, into: Any, on_warning: Listener) -> Any:
        if self._rows is None:
            raise Unsuited
        engine, shape = self._rows
        convert, scope = self.reader(shape, into, True), binding({SOURCE: data}, READING)
        try:
            return run(convert, engine.parse(data, on_warning), scope, ParseError, [])
        except ParseError:
            raise Unsuited from None

    def _parse_table(self, data: Any, into: Any, on_warning: Listener) -> Any:
        from ._arrays import Growing

        name, entry, lists = self.engine.final_list(), self.schema.entry, self._stream[2]
        if name is None or into is not Any or self._adapts_final_list:
            raise Unsuited

        def table_for(header: Any) -> Table:
            scope = binding(_places.header_variables(entry, header, 0), READING)
            table = self._tables.get(_places.only(lists, scope))
            if table is None:
                raise Unsuited
            return table

        sink = Growing(table_for)
        if not any(self._tables.values()) or not self.engine.parse_table(data, on_warning, sink):
            raise Unsuited
        rows = Packed(sink.array)
        return self.reading(into, True)({**(sink.header or {}), name: rows} if name else rows)

    @functools.cached_property
    def _tables(self) -> dict[Shape | None, Table | None]:
        """For each list that the format may end in, its table, if its fields come in one order."""
        from ._arrays import Table

        def has_one_order(item: Shape) -> bool:
            return len({tuple(it.fields) for it in leaves(item) if isinstance(it, Record)}) < 2

        lists = (it for it in leaves(self._stream[2]) if isinstance(it, List))
        return {it: Table.of(it, lambda _: False) for it in lists if has_one_order(it.item)}

    @functools.cached_property
    def _adapts_final_list(self) -> bool:
        """Whether an adapter is to see the list, or anything in it."""
        reader = Reader(self.schema.entry, self.adapters, False)
        ends = leaves(self.schema.entry, reader.is_adapted)
        lasts = ([*it.fields.values()][-1] if isinstance(it, Record) else it for it in ends)
        return any(last in reader.changing for last in lasts)

    def stream(self, into: Any) -> Callable[[Any, bool], Any] | None:
        """What makes the objects of one stream, given each value and whether it is the header."""
        if into is Any and not self.adapters:
            return None
        entry, (header_shape, item_shape, lists) = self.schema.entry, self._stream
        read_header, read_item = self.reader(header_shape), self.reader(item_shape, into)
        counts = any(isinstance(it, List) and it.index for it in leaves(lists))
        name, header, index, scope = self.engine.final_list(), None, -1, READING

        def convert(value: Any, is_header: bool) -> Any:
            nonlocal header, index, scope
            if is_header:
                header = value
                return run(read_header, value, READING, ParseError, [])
            index += 1
            if counts or index == 0:
                scope = binding(_places.header_variables(entry, header, index), READING)
            return run(read_item, value, scope, ParseError, [name, index] if name else [index])

        return convert

    def get(self, data: Any, found: list[tuple[str | None, Any]]) -> list[Any]:
        """The objects for the plain values at some paths of `data`."""
        whole, entry = self.engine.parse(data, None), self.schema.entry
        revealed = functools.cache(lambda: self.engine.parse_all(data, None))

        def read(path: str, value: Any) -> Any:
            steps = _places.steps_of(path)
            place = _places.locate(entry, whole, steps, READING)
            place = place or _places.locate(entry, revealed(), steps, REVEALING)
            return (
                run(self.reader(place[0]), value, place[1], ParseError, steps) if place else value
            )

        return [value if path is None else read(path, value) for path, value in found]

    def _write(self, shape: Shape, value: Any, scope: Scope, at: Steps, lowers: bool) -> Any:
        with self._lock:
            convert = (self._writer.lowering if lowers else self._writer).converter(shape)
        return run(convert, value, scope, PrintError, at)

    def plain(self, value: Any, like: Any, lowers: bool) -> Any:
        """What to print for `value`, perhaps in the layout of the bytes `like`."""
        new = self._write(self.schema.entry, value, None, [], lowers)
        if like is None or not self.adapters:
            return new
        # An adapter may give one object for several values. What is not edited keeps its own.
        old = self.engine.parse(like, None)
        try:
            return _merged(new, self.plain(self.read(old), None, lowers), old)
        except Error:
            return new

    def changes(self, data: Any, changes: list[tuple[str, Any]], lowers: bool) -> Any:
        """The changes of `data`, with plain values."""
        whole = self.engine.parse(data, None) if changes else None

        def at(path: str, value: Any) -> Any:
            steps = _places.steps_of(path)
            if place := _places.locate(self.schema.entry, whole, steps, None):
                value = self._write(place[0], value, place[1], steps, lowers)
            _places.assign(whole, steps, value)
            return value

        def written(path: str, paths: list[str], value: Any) -> list[tuple[str, Any]]:
            each = [(it, at(it, value)) for it in paths] or [(path, None)]
            return each if any(it != each[0][1] for _, it in each) else [(path, each[0][1])]

        found = [(path, self._matches(data, path), value) for path, value in changes]
        # One change may pick the arm for another, in whatever order they come.
        for change in found if len(found) > 1 else ():
            with contextlib.suppress(PrintError):
                written(*change)
        return [pair for change in found for pair in written(*change)]

    def _matches(self, data: Any, path: str) -> list[str]:
        """The paths that an assignment is to."""
        query = path.rstrip().removesuffix("[]")
        if _native.is_plain(query):
            return [path]
        found = self.engine.query(data, query, True, None)
        return [it + path.rstrip()[len(query) :] for it, _ in found if it is not None]

    def law(self, samples: list[bytes], count: int, seed: int) -> Law:
        """That an object which the adapters make is printed as bytes that give it again."""
        cases, failures = 0, []
        for case in range(-len(samples), count):
            try:
                file = (
                    samples[case]
                    if case < 0
                    else self.engine.generate((seed + case) % 2**64, case % 20, False, True)
                )
                plain = self.engine.parse(file, None)
                value, cases = self.read(plain), cases + 1
            except Error:
                if case < 0:
                    raise
                continue
            if reason := self._change(value, plain):
                failures.append((file, reason))
        file, reason = min(failures, key=lambda it: len(it[0]), default=(None, None))
        return Law("adapters", cases, reason, file)

    def _change(self, value: Any, plain: Any) -> str | None:
        """How an object differs after it is printed and parsed, if it does."""
        try:
            printed = self.engine.print(self.plain(value, None, True), None, None)
            if printed == self.engine.print(plain, None, None):
                return None
            again = self.read(self.engine.parse(printed, None))
        except Error as error:
            return str(error)
        is_same = again == value or repr(again) == repr(value)
        return None if is_same else f"{reprlib.repr(value)} comes back as {reprlib.repr(again)}"


def _merged(new: Any, again: Any, old: Any) -> Any:
    """`new`, with the parts of `old` wherever it has what those came back as, which is `again`."""
    if again == old or type(again) is not type(old):
        return old if again != old and new == again else new
    if new == again:
        return old
    if type(new) is type(old) is dict and again.keys() == old.keys():
        return {
            key: _merged(it, again[key], old[key]) if key in old else it for key, it in new.items()
        }
    if type(new) is type(old) is Tag:
        return Tag(new.tag, _merged(new.value, again.value, old.value))
    if (
        type(new) not in (list, Pairs, tuple)
        or type(new) is not type(old)
        or len(again) != len(old)
    ):
        return new
    # Items may have come or gone, so those that are alike at either end are paired first.
    same = sum(
        1
        for _ in itertools.takewhile(
            lambda pair: pair[0] == pair[1], zip(new[::-1], again[::-1], strict=False)
        )
    )
    front = [
        _merged(*three)
        for three in zip(new[: len(new) - same], again[: len(old) - same], old, strict=False)
    ]
    return type(new)([*front, *new[len(front) : len(new) - same], *old[len(old) - same :]])
