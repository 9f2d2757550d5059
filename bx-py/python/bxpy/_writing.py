"""From adapted values, arrays and the user's types back to plain ones.

The engine reads most objects by itself. Those that it cannot read without knowing what is wanted,
such as a `NamedTuple`, which is a list as much as a record, are *lowered* here. What is still not
right afterwards is left for the engine to report.
"""

import enum
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ._classes import as_fields, counterpart, is_default, member_for
from ._faults import Convert, Fault, each, each_entry, guarded, of_dicts, then
from ._members import own_masks
from ._scopes import Scope
from ._shapes import (
    GLANCE,
    Around,
    Dict,
    Flags,
    List,
    Names,
    Record,
    Scalar,
    Shape,
    Tagged,
    Union,
    entries,
    fits,
    from_entries,
    leaves,
    picked,
    reaching,
)
from ._values import SCALARS, Adapter, Pairs, Tag, is_table, plain


class Writer:
    """Encodes what is adapted, and with `lowers` makes all the rest plain too."""

    def __init__(self, entry: Shape, adapters: Mapping[str, Adapter], lowers: bool) -> None:
        self.adapters, self.lowers = adapters, lowers
        self.lowering = self if lowers else Writer(entry, adapters, True)
        self.adapted = reaching(entry, lambda it: isinstance(it, Around) and it.rule in adapters)
        self._known: dict[Shape, Convert] = {}

    def converter(self, shape: Shape) -> Convert | None:
        return self._converter(shape) if self.lowers or shape in self.adapted else None

    def _converter(self, shape: Shape) -> Convert:
        if shape not in self._known:
            self._known[shape] = lambda value, scope: self._known[shape](value, scope)
            self._known[shape] = self._compile(shape)
        return self._known[shape]

    def _compile(self, shape: Shape) -> Convert:
        match shape:
            case Scalar():
                return functools.partial(_scalar, shape.type)
            case Names():
                return functools.partial(_name, shape)
            case Flags():
                return functools.partial(_flags, shape)
            case List():
                return self._list(shape)
            case Record():
                return self._record(shape)
            case Dict(entry):
                return functools.partial(_dict, each_entry(self._converter(entry)))
            case Tagged(entry):
                return functools.partial(_tagged, self._converter(entry))
            case Union():
                return self._union(shape)
        return self._around(shape)

    def _around(self, shape: Around) -> Convert:
        # A returned field is the object itself, which says nothing until it is plain.
        keys = {var: key for var, key in shape.keys.items() if key is not None}
        body = self.converter(shape.inner)
        inner = (lambda it, scope: body(it, (keys, None, scope))) if body and keys else body
        if shape.rule is not None and shape.rule in self.adapters:
            encode = guarded(self.adapters[shape.rule].encode, f"the adapter of `{shape.rule}`")
            inner = then(encode, inner)
        return inner or (lambda value, _: value)

    def _list(self, shape: List) -> Convert:
        convert = each(self._converter(shape.item), shape.index)
        kinds = list(leaves(shape.item))

        def convert_list(value: Any, scope: Scope) -> Any:
            if is_table(value):
                value = _rows(value, kinds)
            items = value if isinstance(value, list | tuple) else plain(value)
            is_list = isinstance(items, list | tuple) and not isinstance(items, Pairs)
            return convert(items, scope) if is_list else value

        return convert_list

    def _record(self, record: Record) -> Convert:
        # An expression can only read a field that is plain.
        read, keys = set(record.keys.values()), record.keys
        writers = {name: self.lowering if name in read else self for name in record.fields}
        parts = [(name, writers[name].converter(part)) for name, part in record.fields.items()]
        changing = [(name, convert) for name, convert in parts if convert is not None]
        own = functools.cache(lambda name: counterpart(name, record.fields) or name)

        def convert_record(value: Any, scope: Scope) -> Any:
            if type(value) is dict:
                done = value.copy()
            elif (fields := as_fields(_unpacked(value))) is None:
                return value
            elif isinstance(value, Mapping):
                done = dict(fields)
            else:
                # A class may have more fields, which are lost only if they are not as it sets them.
                done = {
                    own(name): it
                    for name, it in fields.items()
                    if own(name) in record.fields or not is_default(type(value), name, it)
                }
            inner = (keys, done, scope) if keys else scope
            for name, convert in changing:
                try:
                    if name in done:
                        done[name] = convert(done[name], inner)
                except Fault as fault:
                    fault.within(name)
                    raise
            return done

        return of_dicts(convert_record, changing)

    def _union(self, union: Union) -> Convert:
        arms = [self.converter(arm) for arm in union.arms]
        lowered = [self.lowering._converter(arm) for arm in union.arms]
        # A rule such as `{ "(", x: term, ")", return x }` hands the same value round.
        loops = [union in leaves(arm, lambda it: it is union) for arm in union.arms]

        def convert_union(value: Any, scope: Scope) -> Any:
            if union.subject is not None and (index := picked(union, scope)) is not None:
                return value if (convert := arms[index]) is None else convert(value, scope)
            faults, changed = [], []
            for arm, lower, is_loop in zip(union.arms, lowered, loops, strict=True):
                try:
                    made = value if is_loop else lower(value, scope)
                except Fault as fault:
                    faults.append(fault)
                    continue
                if not is_loop and fits(arm, made, scope, GLANCE):
                    return made
                changed += [] if made is value else [made]
            if faults and not changed:
                raise faults[0]
            return changed[0] if changed else value

        return convert_union


def _scalar(kind: type, value: Any, _: Scope) -> Any:
    if type(value) in SCALARS:
        return value
    if isinstance(value, enum.Enum) and type(value.value) is kind:
        return value.value
    if isinstance(value, Sequence | Mapping) and not isinstance(value, bytearray | memoryview):
        return value
    return made if type(made := plain(value)) in SCALARS else value


def _name(names: Names, value: Any, scope: Scope) -> Any:
    if not isinstance(value, enum.Enum):
        return _scalar(str, value, scope)
    return _names_of(names, type(value)).get(value, value)


@functools.lru_cache(maxsize=256)
def _names_of(names: Names, kind: type[enum.Enum]) -> dict[enum.Enum | None, str]:
    return {member_for(kind, name, stored): name for name, stored in names.stored.items()}


_masks_of = functools.lru_cache(maxsize=256)(own_masks)


def _flags(flags: Flags, value: Any, _: Scope) -> Any:
    if not isinstance(value, enum.Flag):
        fields = as_fields(value)
        if fields is None or isinstance(value, Mapping):
            return value
        return {counterpart(name, flags.masks) or name: it for name, it in fields.items()}
    masks, bits = _masks_of(flags, type(value)), value.value
    made: dict[str, Any] = {
        name: name in masks and bits & masks[name] == masks[name] for name in flags.masks
    }
    if rest := bits & ~sum(mask for name, mask in masks.items() if made[name]):
        if any(flags.masks[name] != mask for name, mask in masks.items()):
            raise Fault(f"the format has no flag for {type(value)(rest)!r}")
        made["_"] = rest
    return made


def _dict(convert: Convert, value: Any, scope: Scope) -> Any:
    whole = (
        value if isinstance(value, Pairs) else None if isinstance(value, Tag) else as_fields(value)
    )
    return value if whole is None else from_entries(convert(entries(whole), scope))


def _tagged(convert: Convert, value: Any, scope: Scope) -> Any:
    fields = None if isinstance(value, Mapping) else as_fields(value)
    if fields is None or fields.keys() != {"tag", "value"}:
        return value
    return Tag(**convert(fields, scope))


def _unpacked(value: Any) -> Any:
    """One row of a structured array as a dict."""
    is_row = getattr(getattr(value, "dtype", None), "names", None) and value.ndim == 0
    return dict(zip(value.dtype.names, value.tolist(), strict=True)) if is_row else value


def _rows(table: Any, kinds: list[Shape]) -> list[Any]:
    """The rows of a structured array or a DataFrame. Where both would do, an array's are lists."""
    as_tuples = any(isinstance(leaf, List) for leaf in kinds)
    if hasattr(table, "columns"):
        as_tuples &= not any(isinstance(leaf, Record | Dict) for leaf in kinds)
        names = list(table.columns)
        columns = [_column(table[name], name, kinds) for name in names]
    elif table.ndim != 1:
        return list(table)
    else:
        names = list(table.dtype.names)
        columns = [_array_column(table[name], name, kinds) for name in names]
    rows = zip(*columns, strict=True)
    return list(rows) if as_tuples else [dict(zip(names, row, strict=True)) for row in rows]


def _scalars(name: str, records: list[Shape]) -> list[Scalar]:
    shapes = [it.fields[name] for it in records if isinstance(it, Record) and name in it.fields]
    return [leaf for shape in shapes for leaf in leaves(shape) if isinstance(leaf, Scalar)]


def _array_column(array: Any, name: str, records: list[Shape]) -> list[Any]:
    """numpy drops the NULs that bytes end with, but a field of their full size needs them."""
    is_whole = any(it.type is bytes and it.size == array.itemsize for it in _scalars(name, records))
    exact = array.view(f"V{array.itemsize}") if array.dtype.kind == "S" and is_whole else array
    return list(exact.tolist())


def _column(series: Any, name: str, records: list[Shape]) -> list[Any]:
    """pandas holds a missing value as NaN, and then the integers beside it as floats."""
    values: list[Any] = series.tolist()
    kinds = {leaf.type for leaf in _scalars(name, records)}
    if type(None) not in kinds or not hasattr(series, "isna"):
        return values
    return [
        None if is_missing else int(it) if float not in kinds and _is_whole(it) else it
        for it, is_missing in zip(values, series.isna().tolist(), strict=True)
    ]


def _is_whole(value: Any) -> bool:
    return (
        type(value) is float and math.isfinite(value) and value.is_integer() and abs(value) <= 2**53
    )
