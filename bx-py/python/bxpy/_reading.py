"""From plain values to adapted ones, arrays and the user's types.

A shape and an annotation are compiled to one function, out of a closure for each part that has to
change. Compiling is also the check that the type can hold every value of the format.
"""

from __future__ import annotations

import collections.abc
import enum
import typing
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _members
from ._classes import Annotations, Field, counterpart, describe, simplified
from ._faults import Convert, Fault, each, each_entry, guarded, of_dicts, then
from ._scopes import Scope
from ._shapes import (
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
    fitting,
    from_entries,
    leaves,
    picked,
    reaching,
    types,
)
from ._values import Adapter, Pairs, Tag, Unsuited

if TYPE_CHECKING:
    from ._arrays import Table

LISTS = (list, collections.abc.Sequence, collections.abc.MutableSequence, collections.abc.Iterable)
DICTS = (dict, Mapping, collections.abc.MutableMapping)
# What a union prefers for a scalar, over an enum that could take it too.
PLAIN = (type(None), bool, int, str, bytes)


class Reader:
    def __init__(self, entry: Shape, adapters: Mapping[str, Adapter], arrays: bool) -> None:
        self.adapters, self.arrays = adapters, arrays
        # What lies within an adapted rule or a row is not made an array.
        self.inner = Reader(entry, adapters, False) if arrays else self
        self.changing = reaching(entry, self._changes)
        self.annotations = Annotations()
        self._documents: set[Shape] = set()
        # Each holds its annotation too, whose id is in the key.
        self._known: dict[tuple[Shape, int, str], tuple[Convert | Fault | None, Any]] = {}

    def is_adapted(self, shape: Shape) -> bool:
        return isinstance(shape, Around) and shape.rule in self.adapters

    def _changes(self, shape: Shape) -> bool:
        if isinstance(shape, List):
            return shape.layout is not None or (self.arrays and self.table(shape) is not None)
        return self.is_adapted(shape)

    def table(self, shape: List) -> Table | None:
        from ._arrays import Table

        return Table.of(shape, self.is_adapted)

    def converter(self, shape: Shape, wanted: Any = Any, hint: str = "") -> Convert | None:
        """Makes `wanted` of a value of `shape`. `hint` is what the description calls that.

        Raises:
            Fault: Not every such value fits.
        """
        if wanted is Any and shape not in self.changing:
            return None
        key, count = (shape, id(wanted), hint), len(self._known)
        if key not in self._known:
            made: list[Convert] = []
            self._known[key] = (lambda value, scope: made[0](value, scope)), wanted
            try:
                convert = self._compile(shape, wanted, hint)
                made.append(convert or (lambda value, _: value))
                self._known[key] = convert, wanted
            except Fault as fault:
                # What was compiled on the way may lead back here.
                for later in list(self._known)[count:]:
                    if not isinstance(self._known[later][0], Fault):
                        del self._known[later]
                self._known[key] = fault, wanted
        known = self._known[key][0]
        if isinstance(known, Fault):
            raise Fault(known.message).within(*known.steps)
        return known

    def _compile(self, shape: Shape, wanted: Any, hint: str) -> Convert | None:
        if isinstance(shape, Union):
            return self._union(shape, wanted, hint)
        if not isinstance(shape, Around):
            return self._leaf(shape, wanted, hint)
        if shape.rule is None or shape.rule not in self.adapters:
            return _binding(shape, self.converter(shape.inner, wanted, shape.rule or hint))
        decode = guarded(self.adapters[shape.rule].decode, f"the adapter of `{shape.rule}`")
        return then(_binding(shape, self.inner.converter(shape.inner)), decode)

    def _union(self, union: Union, wanted: Any, hint: str) -> Convert | None:
        # A document such as JSON can hold anything, so only its data can be checked.
        within: list[Shape] = []
        if {Dict, List, Scalar} <= {type(leaf) for leaf in leaves(union, within.append)}:
            self._documents.update(within)
        arms: list[Convert | None] = []
        for arm, ranges in zip(union.arms, union.ranges or [None] * len(union.arms), strict=True):
            label = ranges[0][0] if ranges and isinstance(ranges[0][0], str) else hint
            try:
                arms.append(self.converter(arm, wanted, label))
            except Fault as fault:
                if union not in self._documents:
                    raise
                arms.append(_refusing(fault))
        return self._dispatcher(union, arms) if any(arms) else None

    def _dispatcher(self, union: Union, arms: list[Convert | None]) -> Convert:
        by_type: dict[type, list[int]] = {}
        for index, arm in enumerate(union.arms):
            for kind in {kind for leaf in leaves(arm) for kind in types(leaf)}:
                by_type.setdefault(kind, []).append(index)

        def apply(index: int, value: Any, scope: Scope) -> Any:
            return value if (convert := arms[index]) is None else convert(value, scope)

        def dispatch(value: Any, scope: Scope) -> Any:
            found = by_type.get(type(value), [])
            if len(found) > 1:
                index = picked(union, scope)
                found = (fitting(union, value, scope, found) or found) if index is None else [index]
            made = apply(found[0], value, scope) if found else value
            if len(found) > 1 and any(union.arms[index] in self.inner.changing for index in found):
                others = (apply(index, value, scope) for index in found[1:])
                if any(other != made and repr(other) != repr(made) for other in others):
                    raise Fault(
                        "the value does not tell which alternative it came from, and so which "
                        "adapter is meant; adapt a rule that holds them all",
                        "ambiguous",
                    )
            return made

        return dispatch

    def _leaf(self, shape: Shape, wanted: Any, hint: str) -> Convert | None:
        """Takes the member of `wanted` that suits, with a leaning to one that is named like it."""

        def rank(member: Any) -> tuple[bool, bool, bool]:
            name, own = simplified(getattr(member, "__name__", "")), simplified(hint.split(".")[-1])
            return (
                not (isinstance(shape, Scalar) and member in PLAIN),
                name != own,
                not name.endswith(own),
            )

        members, faults = self.annotations.members(wanted), []
        for member in [Any] if Any in members else sorted(members, key=rank):
            try:
                return self._member(shape, member)
            except _Unlike:
                continue
            except Fault as fault:
                faults.append(fault)
        words = f"the format gives {_members.describe(shape)}, which {describe(wanted)} cannot hold"
        raise faults[0] if faults else Fault(words)

    def _member(self, shape: Shape, member: Any) -> Convert | None:
        kind, arguments = typing.get_origin(member) or member, typing.get_args(member)
        if isinstance(shape, List):
            return self._list(shape, kind, arguments)
        if isinstance(shape, Record | Dict | Tagged) or (
            isinstance(shape, Flags) and not _members.is_enum(kind, enum.Flag)
        ):
            return self._keyed(shape, kind, arguments)
        assert isinstance(shape, Scalar | Names | Flags)
        convert = None if kind is Any else _members.converter(shape, kind, arguments)
        if convert is NotImplemented:
            raise _Unlike
        return convert

    def _list(self, shape: List, kind: Any, arguments: tuple[Any, ...]) -> Convert | None:
        is_array = getattr(kind, "__name__", "") == "ndarray"
        table = self.table(shape) if is_array or (self.arrays and kind is Any) else None
        item = self.inner.converter(shape.item) if table else None
        if shape.layout is not None and (table is None or item is not None):
            raise Unsuited
        if table is not None:
            return table.converter(item and each(item, shape.index))
        if kind is tuple and arguments and arguments[-1] is not ...:
            return self._fixed_tuple(shape, arguments)
        if kind not in (Any, tuple, *LISTS):
            raise _Unlike
        item = self._part(shape.item, arguments[0] if arguments else Any, 0)
        as_tuple = (lambda items, _: tuple(items)) if kind is tuple else None
        return then(item and each(item, shape.index), as_tuple)

    def _fixed_tuple(self, shape: List, wanted: tuple[Any, ...]) -> Convert:
        if shape.count != len(wanted):
            raise Fault(f"the list need not have {len(wanted)} items; write tuple[T, ...]")
        parts = [self._part(shape.item, it, index) for index, it in enumerate(wanted)]
        record = _fields(dict(enumerate(parts)), {})
        return lambda items, scope: tuple(record(items, scope) if record else items)

    def _part(self, shape: Shape, wanted: Any, step: str | int) -> Convert | None:
        try:
            return self.converter(shape, wanted, step if isinstance(step, str) else "")
        except Fault as fault:
            fault.within(step)
            raise

    def _keyed(self, shape: Shape, kind: Any, arguments: tuple[Any, ...]) -> Convert | None:
        is_plain = kind is Any or kind in ((Tag,) if isinstance(shape, Tagged) else (*DICTS, Pairs))
        fields = None if is_plain else self.annotations.fields(kind)
        if fields is None and not is_plain:
            raise _Unlike
        key, value = arguments if is_plain and len(arguments) == 2 else (Any, Any)
        match shape:
            case Dict(entry) if fields is None:
                wanted = {"key": Field(key, True), "value": Field(value, True)}
                each_one = self._entry(entry, wanted)
                if each_one is None:
                    return None
                convert = each_entry(each_one)
                return lambda whole, scope: from_entries(convert(entries(whole), scope))
            case Dict(entry):
                return self._dict_as_class(entry, kind, fields or {})
            case Tagged(entry):
                wanted = fields or dict.fromkeys(("tag", "value"), Field(Any, True))
                made = then(self._entry(entry, wanted), _constructor(kind if fields else Tag, {}))
                return made and (lambda it, scope: made({"tag": it.tag, "value": it.value}, scope))
        record = shape if isinstance(shape, Record) else _members.as_record(shape)
        if fields is None:
            parts = {name: self._part(part, value, name) for name, part in record.fields.items()}
            parts |= {name: self.converter(part) for name, part in record.hidden.items()}
            return _fields(parts, record.keys)
        return self._record_as_class(record, kind, fields)

    def _entry(self, entry: Shape, wanted: dict[str, Field]) -> Convert | None:
        """Converts the record of a dict's entry or of a tagged value."""
        annotations = {name: field.annotation for name, field in wanted.items()}
        return self.converter(entry, self.annotations.typed_dict(annotations))

    def _record_as_class(
        self, record: Record, kind: Any, fields: dict[str, Field]
    ) -> Convert | None:
        own = {name: counterpart(name, fields) for name in record.fields}
        own = {name: it for name, it in own.items() if it == name or it not in record.fields}
        for name in record.fields:
            if own.get(name) is None:
                raise Fault(f"{kind.__name__} has no field for it").within(name)
        for name, field in fields.items():
            if field.is_required and name not in own.values():
                why = (
                    "is not in the value, as it is derived or layout"
                    if name in record.hidden
                    else "is not in the format"
                )
                raise Fault(f"{kind.__name__}.{name} has no default, and {why}").within(name)
        names = {name: it for name, it in own.items() if it is not None}
        parts = {
            name: self._part(record.fields[name], fields[it].annotation, name)
            for name, it in names.items()
        }
        return then(_fields(parts, record.keys), _constructor(kind, names))

    def _dict_as_class(self, entry: Shape, kind: Any, fields: dict[str, Field]) -> Convert:
        """Only the data tells what keys a dict has."""
        parts = {
            name: self._entry(entry, {"key": Field(Any, True), "value": field})
            for name, field in fields.items()
        }

        def convert(record: dict[str, Any], scope: Scope) -> dict[str, Any]:
            key = record["key"]
            name = key if not isinstance(key, str) or key in parts else counterpart(key, parts)
            if not isinstance(name, str):
                raise Fault(f"{kind.__name__} has no field for it", "unknown_field").within("key")
            part = parts[name]
            return {"key": name, "value": (part(record, scope) if part else record)["value"]}

        convert_all, make = each_entry(convert), guarded(lambda it: kind(**it), kind.__name__)
        return lambda whole, scope: make(from_entries(convert_all(entries(whole), scope)), scope)


class _Unlike(Exception):
    """A type is of another kind than the value altogether."""


def _refusing(fault: Fault) -> Convert:
    def refuse(value: Any, scope: Scope) -> Any:
        raise Fault(fault.message.replace("the format gives", "the data has"))

    return refuse


def _binding(around: Around, inner: Convert | None) -> Convert | None:
    keys = around.keys
    if inner is None or not keys:
        return inner
    return lambda value, scope: inner(value, (keys, value, scope))


def _fields(parts: Mapping[Any, Convert | None], keys: Mapping[int, Any]) -> Convert | None:
    """Converts some fields of a record. A stream's header lacks its last."""
    changing = [(name, convert) for name, convert in parts.items() if convert is not None]

    def convert_fields(record: Any, scope: Scope) -> Any:
        done, inner = record.copy(), (keys, record, scope) if keys else scope
        for name, convert in changing:
            try:
                if type(name) is int or name in record:
                    done[name] = convert(record[name], inner)
            except Fault as fault:
                fault.within(name)
                raise
        return done

    return of_dicts(convert_fields, changing) if changing else None


def _constructor(kind: Any, names: dict[str, str]) -> Convert | None:
    if any(name != own for name, own in names.items()):
        return guarded(
            lambda it: kind(**{names.get(k, k): v for k, v in it.items()}), kind.__name__
        )
    return None if typing.is_typeddict(kind) else guarded(lambda it: kind(**it), kind.__name__)
