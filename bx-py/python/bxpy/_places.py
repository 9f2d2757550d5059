"""The shape of a part of a value: what a path leads to, or the items of a stream."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ._faults import Steps
from ._scopes import Scope
from ._shapes import (
    Around,
    Dict,
    List,
    Record,
    Shape,
    Tagged,
    Union,
    entries,
    fitting,
    leaves,
    picked,
)
from ._values import Pairs, Tag

# Stand for the steps `[]`, which appends, and `[1:3]`.
APPEND, SLICE = 2**64, 2**65
QUOTED = r'"(?:[^"\\]|\\.)*"'
STEP = re.compile(rf"\[\s*([-+\d]*)(:[-\d]*)?\s*\]|[.\[]({QUOTED})|\.([\w-]+)")


def steps_of(path: str) -> Steps:
    """The keys and indices of a well-formed path."""
    return [
        name or (json.loads(key, strict=False) if key else SLICE if end else int(index or APPEND))
        for index, end, key, name in STEP.findall(path)
    ]


def locate(shape: Shape, value: Any, steps: Steps, scope: Scope) -> tuple[Shape, Scope] | None:
    """The shape at `steps` of a plain value, and its scope. The last may lead to a new part."""
    if not steps:
        return shape, scope
    (step, *rest), (shape, scope) = steps, _settled(shape, value, scope)
    match shape, value:
        case Record(fields, hidden, keys), dict() if step in fields or step in hidden:
            part = fields.get(str(step)) or hidden[str(step)]
            return locate(part, value.get(step), rest, (keys, value, scope))
        case List(), list() if step == SLICE:
            return None if rest else (shape, scope)
        case List(item, _, counter), list() if isinstance(step, int):
            index = min(step, len(value)) if step >= 0 else step + len(value)
            inner = value[index] if 0 <= index < len(value) else None
            return locate(item, inner, rest, (counter, index, scope))
        case Tagged(entry), Tag():
            return locate(entry, {"tag": value.tag, "value": value.value}, steps, scope)
        case Dict(entry), dict() | Pairs() if step != SLICE:
            records = _entries_at(value, step)
            # `.key[1]` is the second entry of a key that is repeated.
            nth = rest.pop(0) if len(records) > 1 and rest and isinstance(rest[0], int) else 0
            return locate(entry, [*records[int(nth) :], records[0]][0], ["value", *rest], scope)
    return None


def _entries_at(whole: Any, step: str | int) -> list[dict[str, Any]]:
    """The entries under a key, or else the one at a position, or else a new one."""
    if isinstance(whole, dict) and step in whole:
        return [{"key": step, "value": whole[step]}]
    records = list(entries(whole))
    keyed = [record for record in records if record["key"] == step]
    placed = records[step:][:1] if isinstance(step, int) else []
    return keyed or placed or [{"key": step, "value": None}]


def _settled(shape: Shape, value: Any, scope: Scope) -> tuple[Shape, Scope]:
    """The alternative that `value` is, without the rules around it."""
    passed = set()
    while shape not in passed:
        passed.add(shape)
        if isinstance(shape, Around):
            scope = (shape.keys, value, scope)
            shape = shape.inner
        elif isinstance(shape, Union):
            arm = picked(shape, scope)
            found = fitting(shape, value, scope, range(len(shape.arms))) if arm is None else [arm]
            shape = shape.arms[found[0]] if found else shape
    return shape, scope


def assign(whole: Any, steps: Steps, value: Any) -> None:
    """Changes a field that is there, so that what depends on it is located by its new value."""
    try:
        for step in steps[:-1]:
            whole = getattr(whole, str(step)) if isinstance(whole, Tag) else whole[step]
        if steps and isinstance(whole, dict) and steps[-1] in whole:
            whole[steps[-1]] = value
    except (AttributeError, LookupError, TypeError):
        pass


def _along_spine(shape: Shape, at_end: Callable[[Shape], Shape]) -> Shape:
    """`shape`, with its first record or list on each way replaced. No adapter sees a mere part."""
    match shape:
        case Around(inner, _, keys):
            arguments = {var: key for var, key in keys.items() if key is not None}
            return Around(_along_spine(inner, at_end), keys=arguments)
        case Union(arms):
            return replace(shape, arms=[_along_spine(arm, at_end) for arm in arms])
    return at_end(shape)


def final_list(shape: Shape, of_list: Callable[[List | Dict], Shape] = lambda it: it) -> Shape:
    """The list that a format ends in."""

    def at_end(end: Shape) -> Shape:
        if isinstance(end, Record) and end.fields:
            return final_list([*end.fields.values()][-1], of_list)
        return of_list(end) if isinstance(end, List | Dict) else Union([])

    return _along_spine(shape, at_end)


def only(shape: Shape, scope: Scope) -> Shape | None:
    """What `shape` is, if the values in `scope` tell."""
    if isinstance(shape, Around):
        return only(shape.inner, (shape.keys, None, scope))
    if isinstance(shape, Union):
        return None if (arm := picked(shape, scope)) is None else only(shape.arms[arm], scope)
    return shape


def stream_item(shape: Shape) -> Shape:
    return final_list(shape, lambda it: it.item if isinstance(it, List) else it.entry)


def stream_header(shape: Shape) -> Shape:
    def at_end(end: Shape) -> Shape:
        if not isinstance(end, Record) or not end.fields:
            return Union([])
        *_, (name, last) = end.fields.items()
        return replace(end, fields=end.fields | {name: stream_header(last)})

    return _along_spine(shape, at_end)


def header_variables(shape: Shape, header: Any, index: int) -> dict[int, Any]:
    """What an item of a stream sees: the fields of the header, and its `index`."""
    found: dict[int, Any] = {}
    for leaf in leaves(shape):
        if isinstance(leaf, List):
            found |= dict.fromkeys(leaf.index, index)
        elif isinstance(leaf, Record) and leaf.fields:
            own = header if isinstance(header, dict) else {}
            *_, (name, last) = leaf.fields.items()
            found |= {var: own[key] for var, key in leaf.keys.items() if key in own}
            found |= header_variables(last, own.get(name), index)
    return found
