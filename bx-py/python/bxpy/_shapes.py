"""The shape of a format's values: their types, and the rules that they come from.

The engine gives plain values. Adapters, the user's classes and arrays are made by walking such a
value beside its shape, and are turned back in the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ._scopes import REVEALED, Expression, Key, Scope, Undecided, evaluate, expression, look_up
from ._values import Pairs, Tag

ROWS = "$rows"
# How many levels of a value are looked at to pick an alternative: first a few, then if need be all.
GLANCE, STARE = 2, 200


@dataclass(eq=False)
class Scalar:
    type: type
    # The least and most of an integer, or twice the only value.
    range: tuple[Any, Any] | None = None
    # The bytes of a float, or of `bytes(n)`.
    size: int | None = None


@dataclass(eq=False)
class Names:
    """An `enum`: what is stored for each name."""

    stored: dict[str, Any]


@dataclass(eq=False)
class Flags:
    masks: dict[str, int]


@dataclass(eq=False)
class List:
    item: Shape
    count: int | None
    index: dict[int, Key]
    # The columns of its rows, if the engine leaves it as bytes.
    layout: list[Any] | None


@dataclass(eq=False)
class Record:
    fields: dict[str, Shape]
    # Derived fields, layout and views, which only `get` and `all=True` give.
    hidden: dict[str, Shape]
    keys: dict[int, Key]


@dataclass(eq=False)
class Dict:
    entry: Shape


@dataclass(eq=False)
class Tagged:
    entry: Shape


@dataclass(eq=False)
class Union:
    """A choice, or with a subject a `match`. An arm without ranges takes any subject."""

    arms: list[Shape]
    subject: Expression | None = None
    ranges: list[list[tuple[Any, Any]] | None] = field(default_factory=list)


@dataclass(eq=False)
class Around:
    """The same value as `inner`: a rule with its arguments, a condition, or a returned field."""

    inner: Shape
    rule: str | None = None
    keys: Mapping[int, Key] = field(default_factory=dict)
    holds: Callable[[Any, Scope], object] | None = None


@dataclass
class Packed:
    """Stands for a list whose items are in an array already."""

    array: Any


Shape: TypeAlias = Scalar | Names | Flags | List | Record | Dict | Tagged | Union | Around


class Schema:
    """The tables that the engine gives, as objects."""

    def __init__(self, tables: list[Any]) -> None:
        entry, self._terms, expressions, self.rules = tables
        self.read = {term[1] for term in expressions if term[0] == "var"}
        self._expressions: list[Expression] = []
        for term in expressions:
            self._expressions.append(expression(term, self._expressions))
        self._made: dict[int, Shape] = {}
        self.entry = self._shape(entry)

    def _shape(self, index: int) -> Shape:
        if index not in self._made:
            # What refers back to a shape while it is made gets this, which then leads to it.
            forward = self._made[index] = Around(Union([]))
            forward.inner = self._made[index] = self._make(self._terms[index])
        return self._made[index]

    def _make(self, term: list[Any]) -> Shape:
        shape, known = self._shape, self._expressions
        match term:
            case ["int", least, most]:
                return Scalar(int, None if None in (least, most) else (least, most))
            case ["float" | "bytes" as word, size]:
                return Scalar(float if word == "float" else bytes, size=size)
            case ["const", value]:
                return Scalar(type(value), (value, value))
            case ["enum", labels, other]:
                names = Names(dict(labels))
                return names if other is None else Union([names, self._other(names, shape(other))])
            case ["flags", masks]:
                return Flags(dict(masks))
            case ["list", item, count, index, layout]:
                return List(shape(item), count, self._keys([(index, None)]), layout)
            case ["record", fields, hidden]:
                keys = self._keys((var, name) for name, var, _ in fields)
                # A view that fails is null.
                others = {name: Union([Scalar(type(None)), shape(it)]) for name, _, it in hidden}
                return Record({name: shape(it) for name, _, it in fields}, dict(others), keys)
            case ["dict" | "tag" as word, entry]:
                return Dict(shape(entry)) if word == "dict" else Tagged(shape(entry))
            case ["choice", arms]:
                return Union([shape(arm) for arm in arms])
            case ["match", on, arms]:
                return Union([shape(arm) for _, arm in arms], known[on], [it for it, _ in arms])
            case ["rule", name, body, arguments]:
                return Around(shape(body), name, self._keys((v, known[e]) for v, e in arguments))
            case ["where", inner, var, None]:
                return Around(shape(inner), keys=self._keys([(var, None)]))
            case ["where", inner, var, test]:
                return Around(shape(inner), holds=lambda it, s: known[test](({var: None}, it, s)))
            case ["range", inner, least, most]:
                low, high = (None if end is None else known[end] for end in (least, most))
                return Around(shape(inner), holds=lambda it, s: _is_between(low, it, high, s))
        return Scalar({"null": type(None), "bool": bool, "text": str}[term[0]])

    def _keys(self, keys: Iterable[tuple[int, Key]]) -> dict[int, Key]:
        return {var: key for var, key in keys if var in self.read}

    @staticmethod
    def _other(names: Names, stored: Shape) -> Shape:
        named = {*names.stored, *names.stored.values()}
        return Around(stored, holds=lambda value, _: value not in named)


def _is_between(low: Expression | None, value: Any, high: Expression | None, scope: Scope) -> bool:
    return (low is None or low(scope) <= value) and (high is None or value <= high(scope))


def parts(shape: Shape) -> Iterable[Shape]:
    match shape:
        case List(item=part) | Dict(entry=part) | Tagged(entry=part) | Around(inner=part):
            return [part]
        case Record(fields, hidden):
            return [*fields.values(), *hidden.values()]
        case Union(arms):
            return arms
    return []


def reaching(entry: Shape, is_wanted: Callable[[Shape], bool]) -> set[Shape]:
    """The shapes within `entry` that are wanted, or have a wanted one within them."""
    holders: dict[Shape, list[Shape]] = {entry: []}
    pending = [entry]
    while pending:
        for part in parts(shape := pending.pop()):
            pending += [] if part in holders else [part]
            holders.setdefault(part, []).append(shape)
    pending = [shape for shape in holders if is_wanted(shape)]
    found = set(pending)
    while pending:
        fresh = set(holders[pending.pop()]) - found
        found |= fresh
        pending += fresh
    return found


def leaves(shape: Shape, stops: Callable[[Shape], object] = lambda _: False) -> Iterator[Shape]:
    """What a value of `shape` can be, through all choices and rules but those it `stops` at."""
    pending, seen = [shape], set()
    while pending:
        if (shape := pending.pop()) in seen:
            continue
        seen.add(shape)
        if isinstance(shape, Union | Around) and not stops(shape):
            pending += reversed(list(parts(shape)))
        else:
            yield shape


def types(leaf: Shape) -> tuple[type, ...]:
    """The types of a leaf's plain values."""
    match leaf:
        case Scalar():
            return (leaf.type,)
        case Names():
            return (str,)
        case List(layout=None):
            return (list, Packed)
        case Dict():
            return (dict, Pairs)
        case Tagged():
            return (Tag,)
    return (dict,)


def picked(union: Union, scope: Scope) -> int | None:
    """The arm that a `match` takes, if that follows from the values in `scope`."""
    subject = evaluate(union.subject, scope)
    for index, ranges in enumerate(() if subject is Undecided else union.ranges):
        if ranges is None:
            return index
        for least, most in ranges:
            if subject == least or (
                type(subject) is type(least) is int and least < subject <= most
            ):
                return index
    return None


def fitting(union: Union, value: Any, scope: Scope, arms: Iterable[int]) -> list[int]:
    """Those of the `arms` that could have given `value`."""
    found = [arm for arm in arms if fits(union.arms[arm], value, scope, GLANCE)]
    if len(found) > 1:
        return [arm for arm in found if fits(union.arms[arm], value, scope, STARE)]
    return found


def fits(shape: Shape, value: Any, scope: Scope, depth: int, seen: tuple[Shape, ...] = ()) -> bool:
    """Whether a plain value could be of this shape, as far as `depth` levels of it tell."""
    match shape:
        case Around(inner, _, keys, holds):
            if holds and evaluate(lambda outer: holds(value, outer), scope) is False:
                return False
            return fits(inner, value, (keys, value, scope) if keys else scope, depth, seen)
        case Union(arms):
            # A rule such as `{ "(", x: term, ")", return x }` hands the same value round.
            arm, within = picked(shape, scope), (*seen, shape)
            arms = [] if shape in seen else arms if arm is None else [arms[arm]]
            return any(fits(arm, value, scope, depth, within) for arm in arms)
    return type(value) in types(shape) and _has_content(shape, value, scope, depth)


def _has_content(shape: Shape, value: Any, scope: Scope, depth: int) -> bool:
    match shape:
        case Scalar(range=(least, most)):
            return bool(value == least or (shape.type is int and least <= value <= most))
        case Scalar(size=int(size)) if shape.type is bytes:
            return len(value) == size
        case Names(stored):
            return value in stored
        case Flags(masks):
            return bool(value.keys() - {"_"} == masks.keys())
        case List(layout=list()):
            return ROWS in value
        case Scalar():
            return True
        case _ if depth == 0 or isinstance(value, Packed):
            return True
        case List(item, count):
            items = value if depth > GLANCE else value[:1]
            return count in (None, len(value)) and all(
                fits(item, it, (shape.index, at, scope), depth - 1) for at, it in enumerate(items)
            )
        case Record(fields, _, keys):
            inner = (keys, value, scope)
            return _has_fields(fields, value, scope) and all(
                fits(fields[name], value[name], inner, depth - 1) for name in fields.keys() & value
            )
        case Tagged(entry):
            return fits(entry, {"tag": value.tag, "value": value.value}, scope, depth)
        case Dict(entry) if depth > GLANCE:
            return all(fits(entry, it, scope, depth) for it in entries(value))
    return True


def _has_fields(fields: dict[str, Shape], value: dict[str, Any], scope: Scope) -> bool:
    if value.keys() == fields.keys():
        return True
    is_revealed = evaluate(lambda outer: look_up(REVEALED, outer), scope) is True
    return is_revealed and value.keys() > fields.keys()


def entries(value: Any) -> Iterator[dict[str, Any]]:
    """The entries of a dict or of `Pairs`, as the records that the description has for them."""
    pairs = value if isinstance(value, Pairs) else value.items()
    return ({"key": key, "value": item} for key, item in pairs)


def from_entries(records: Iterable[dict[str, Any]]) -> dict[Any, Any] | Pairs:
    pairs = Pairs((record["key"], record["value"]) for record in records)
    try:
        return whole if len(whole := dict(pairs)) == len(pairs) else pairs
    except TypeError:
        return pairs
