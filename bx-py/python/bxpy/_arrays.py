"""Lists of numbers and of flat records as numpy arrays. Only this module imports numpy.

Where every item has one layout, the engine leaves the list as bytes and `Gatherer` reads them into
the array. Any other final list goes to `Growing` as it is parsed. The rest are packed from objects.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from ._faults import Convert
from ._native import Gatherer
from ._scopes import SOURCE, Scope, look_up
from ._shapes import ROWS, Around, List, Names, Packed, Record, Scalar, Shape, leaves
from ._sources import Mapped
from ._values import Unsuited

try:
    import numpy as np
except ImportError as error:
    raise ImportError("arrays need numpy: pip install 'bx-py[numpy]'") from error

OBJECT = np.dtype(object)
INTEGERS = [np.dtype(f"{sign}{size}") for size in (1, 2, 4, 8) for sign in "ui"]
# How many bytes of rows are read at a time, which the cache holds.
BLOCK = 1 << 18

IsAdapted = Callable[[Shape], bool]


@dataclass
class Column:
    """A number in each row of the input, and its place in a row of the array."""

    offset: int
    width: int
    big: bool
    signed: bool
    shift: int
    bits: int
    least: int
    most: int
    place: int = 0
    size: int = 0
    truth: bool = False
    scale: tuple[int, int, float] | None = None


def _integer(least: int, most: int) -> np.dtype[Any]:
    """The narrowest type. Where none is sure to do, int64 is tried."""
    fitting = (it for it in INTEGERS if np.iinfo(it).min <= least and most <= np.iinfo(it).max)
    return next(fitting, INTEGERS[-1])


def _dtype(shapes: Iterable[Shape], is_adapted: IsAdapted) -> np.dtype[Any] | None:
    """The type of a column that holds values of these shapes, if they are flat."""
    kinds = [leaf for shape in shapes for leaf in leaves(shape, is_adapted)]
    scalars = [leaf for leaf in kinds if isinstance(leaf, Scalar)]
    lists = [leaf for leaf in kinds if isinstance(leaf, List)]
    if kinds == lists and len(counts := {it.count or 0 for it in lists}) == 1 and 0 not in counts:
        item = _dtype((it.item for it in lists), is_adapted)
        return (
            np.dtype((item, (counts.pop(),))) if item is not None and item.kind in "buif" else None
        )
    if not all(isinstance(leaf, Scalar | Names | Around) for leaf in kinds):
        return None
    types, sizes = {it.type for it in scalars}, {it.size for it in scalars}
    if kinds != scalars or len(types) != 1:
        return OBJECT
    if types == {int}:
        ends = [end for it in scalars for end in it.range or (-(2**63), 2**63 - 1)]
        return _integer(min(ends), max(ends))
    if types == {float}:
        return np.dtype(f"f{max(size or 8 for size in sizes)}")
    if types == {bytes} and len(sizes) == 1 and (size := sizes.pop()):
        return np.dtype(f"S{size}")
    return np.dtype(bool) if types == {bool} else OBJECT


def _packed(values: list[Any], dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "S":
        return np.frombuffer(b"".join(values), dtype)
    if dtype != OBJECT:
        try:
            return np.array(values, dtype.base).reshape(len(values), *dtype.shape)
        except OverflowError:
            return np.array(values, OBJECT)
    return np.fromiter(values, OBJECT, len(values))


def _row_type(dtypes: dict[str, np.dtype[Any]]) -> np.dtype[Any]:
    return dtypes[""] if "" in dtypes else np.dtype(list(dtypes.items()))


def _blank(count: int, dtype: np.dtype[Any]) -> Any:
    """numpy is very slow to fill the objects of an empty structured array with None."""
    return np.zeros(count, dtype) if dtype.hasobject else np.empty(count, dtype)


def _joined(columns: dict[str, Any], count: int) -> Any:
    array = _blank(count, np.dtype([(key, it.dtype, it.shape[1:]) for key, it in columns.items()]))
    for name, column in columns.items():
        array[name] = column
    return array


def _exact(array: Any) -> Any:
    """numpy drops the NULs that bytes end with, so a column that has any becomes objects."""
    columns = {name: array[name] for name in array.dtype.names or ()}
    cut = {
        name: column.view(f"V{column.itemsize}").astype(OBJECT)
        for name, column in columns.items()
        if column.dtype.kind == "S" and not column[:, None].view(np.uint8)[:, -1].all()
    }
    return _joined(columns | cut, len(array)) if cut else array


@dataclass
class Table:
    """A list that can be an array."""

    shape: List
    # The type of each field, or under an empty name that of the numbers.
    dtypes: dict[str, np.dtype[Any]]

    @classmethod
    def of(cls, shape: List, is_adapted: IsAdapted) -> Table | None:
        kinds = list(leaves(shape.item, is_adapted))
        records = [leaf for leaf in kinds if isinstance(leaf, Record)]
        if kinds != records or not records:
            dtype = _dtype(kinds, is_adapted)
            return cls(shape, {"": dtype}) if dtype is not None and dtype.kind in "buif" else None
        names = records[0].fields.keys()
        if not names or any(record.fields.keys() != names for record in records):
            return None
        dtypes = {name: _dtype((it.fields[name] for it in records), is_adapted) for name in names}
        flat = {name: dtype for name, dtype in dtypes.items() if dtype is not None}
        return cls(shape, flat) if len(flat) == len(names) else None

    def converter(self, adapt: Convert | None) -> Convert:
        def pack(items: Any, scope: Scope) -> Any:
            if isinstance(items, Packed):
                return items.array
            items = adapt(items, scope) if adapt else items
            if "" in self.dtypes:
                return _packed(items, self.dtypes[""])
            columns = {
                name: _packed([it[name] for it in items], dtype)
                for name, dtype in self.dtypes.items()
            }
            return _joined(columns, len(items))

        read = pack if self.shape.layout is None else Rows(self, *self.shape.layout).read
        has_bytes = any(dtype.kind == "S" for dtype in self.dtypes.values())
        return (lambda items, scope: _exact(read(items, scope))) if has_bytes else read


class Rows:
    """Reads a list that the engine has left as bytes."""

    def __init__(self, table: Table, size: int, least: int, layout: list[list[Any]]) -> None:
        self.size, self.least = size, least
        [item] = leaves(table.shape.item)
        self.enums: dict[str, list[Shape]] = {}
        stored, columns, place = {}, [], 0
        for name, *numbers, (reading, *scale), count in layout:
            column = Column(*numbers)
            if name is None:
                columns.append(column)
                continue
            dtype = table.dtypes[name]
            if reading == "enum" and isinstance(item, Record):
                dtype = _integer(column.least, column.most)
                self.enums[name] = list(leaves(item.fields[name]))
            column.size, column.truth = dtype.itemsize // (count or 1), reading == "bool"
            column.scale = (scale[0], scale[1], 10.0 ** scale[2]) if scale else None
            for index in range(count or 1):
                offset = column.offset + index * column.width
                columns.append(replace(column, offset=offset, place=place + index * column.size))
            stored[name], place = dtype, place + dtype.itemsize
        self.dtype, self.final = _row_type(stored), _row_type(table.dtypes)
        self.gatherer = Gatherer(size, place, columns)

    def read(self, value: dict[str, Any], scope: Scope) -> Any:
        rows = value[ROWS]
        source, start = (look_up(SOURCE, scope), rows.start) if type(rows) is range else (rows, 0)
        count, step = len(rows) // self.size, BLOCK // self.size + 1
        if count < self.least:
            raise Unsuited
        array = _blank(count, self.final)
        for first in range(0, count, step):
            block = array[first : first + step]
            stored = np.empty(len(block), self.dtype) if self.enums else block
            self._fill(stored.view(np.uint8), source, start + first * self.size, len(block))
            for name in self.dtype.names or () if self.enums else ():
                kinds = self.enums.get(name)
                block[name] = _named(stored[name], kinds) if kinds else stored[name]
        return array

    def _fill(self, block: Any, source: Any, start: int, count: int) -> None:
        if isinstance(source, Mapped) and count * self.size >= BLOCK:
            file, copies = source.file, self.gatherer.copies
            file.seek(start)
            source, start = block if copies else np.empty(count * self.size, np.uint8), 0
            if file.readinto(source) != len(source):
                raise Unsuited
            if copies:
                return
        if not self.gatherer.gather(source, start, block):
            raise Unsuited


class Growing:
    """Takes the rows of a final list from the engine, a few thousand at a time.

    Args:
        table_for: Gives the table, once the `header` is known.
    """

    def __init__(self, table_for: Callable[[Any], Table]) -> None:
        self.header: Any = None
        self._table_for = table_for

    @functools.cached_property
    def _dtypes(self) -> dict[str, np.dtype[Any]]:
        return self._table_for(self.header).dtypes

    @functools.cached_property
    def array(self) -> Any:
        return np.empty(0, _row_type(self._dtypes))

    def kinds(self) -> str:
        return "".join(dtype.base.kind for dtype in self._dtypes.values())

    def take(self, count: int, numbers: bytes, objects: list[Any]) -> None:
        """Each row has eight bytes for each of its numbers, and an object for any other field."""
        self.array.resize(len(self.array) + count, refcheck=False)
        block, others = self.array[-count:], iter(range(stride := len(objects) // count))
        words, first = (
            np.frombuffer(numbers, np.uint64).reshape(count, len(numbers) // 8 // count),
            0,
        )
        for name, dtype in self._dtypes.items():
            column, kind = block[name] if name else block, dtype.base.kind
            if kind in "OS":
                column[...] = _packed(objects[next(others) :: stride], dtype)
                continue
            last = first + dtype.itemsize // dtype.base.itemsize
            wide = words.view("u8" if kind == "b" else f"{kind}8")
            with np.errstate(invalid="ignore"):
                column[...], first = wide[:, first:last].reshape(column.shape), last


def _named(numbers: Any, kinds: list[Shape]) -> Any:
    """An enum's names for its numbers. It is open if it has another kind than its names."""
    limits = np.iinfo(numbers.dtype)
    labels = [
        (it, name) for kind in kinds if isinstance(kind, Names) for name, it in kind.stored.items()
    ]
    labels = sorted(label for label in labels if limits.min <= label[0] <= limits.max)
    if not labels:
        raise Unsuited
    stored = np.array([number for number, _ in labels], numbers.dtype)
    places = np.searchsorted(stored, numbers).clip(max=len(labels) - 1)
    names, others = (
        np.array([name for _, name in labels], OBJECT)[places],
        stored[places] != numbers,
    )
    if len(kinds) == 1 and others.any():
        raise Unsuited
    names[others] = numbers[others].astype(OBJECT)
    return names
