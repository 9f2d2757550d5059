"""What a description's expressions see, for telling which arm of a `match` a value came from.

A scope is a chain of frames, each a table of variables and the value that holds them. In
`{ k: u8, v: match k { ... } }`, `v` is met in the scope `({0: "k", 1: "v"}, {"k": 2, ...}, outer)`.
"""

import operator
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

Scope: TypeAlias = "tuple[Mapping[int, Key], Any, Scope] | None"
Expression: TypeAlias = Callable[[Scope], Any]
# Where a variable is: under a key of the frame's value, that value itself, or an argument.
Key: TypeAlias = str | int | Expression | None

# Variables that no description has. They are bound at the root, if at all.
PARSED = -1  # The values are as parsing gave them, so derived fields follow from them.
REVEALED = -2  # Records may have more than their fields, as with `all=True`.
SOURCE = -3  # The input, in which rows lie.


class Undecided(Exception):
    """An expression needs more than the value."""


def binding(values: Mapping[int, Any], outer: Scope = None) -> Scope:
    return ({var: var for var in values}, values, outer)


READING = binding({PARSED: True})
REVEALING = binding({REVEALED: True}, READING)


def look_up(var: int, scope: Scope) -> Any:
    while scope is not None:
        keys, value, scope = scope
        if var in keys:
            key = keys[var]
            return value if key is None else key(scope) if callable(key) else value[key]
    raise Undecided


def evaluate(expression: Expression | None, scope: Scope) -> Any:
    """Its value, or else the class `Undecided`."""
    try:
        return Undecided if expression is None else expression(scope)
    except (Undecided, ArithmeticError, LookupError, TypeError, ValueError):
        return Undecided


KINDS = {
    type(None): "null",
    bool: "bool",
    int: "int",
    float: "float",
    str: "text",
    bytes: "bytes",
    list: "list",
    dict: "record",
}

OPERATORS: dict[str, Callable[..., Any]] = {
    "Negate": operator.neg,
    "Not": operator.not_,
    "Complement": operator.invert,
    "Len": len,
    "Abs": abs,
    "Int": int,
    "KindOf": lambda value: KINDS[type(value)],
    "Lower": lambda text: text.lower() if text.isascii() else look_up(0, None),
    "Equal": operator.eq,
    "NotEqual": operator.ne,
    "Less": operator.lt,
    "LessOrEqual": operator.le,
    "Add": operator.add,
    "Subtract": operator.sub,
    "Multiply": operator.mul,
    "Divide": lambda a, b: a // b if isinstance(a + b, int) else a / b,
    "Remainder": operator.mod,
    "And": operator.and_,
    "Or": operator.or_,
    "Xor": operator.xor,
    "ShiftLeft": lambda a, b: a << min(b, 128),
    "ShiftRight": operator.rshift,
    "Min": min,
    "Max": max,
    "Index": operator.getitem,
    "Has": lambda whole, key: isinstance(whole, dict) and key in whole,
    "In": lambda item, whole: item in whole,
    "StartsWith": lambda text, start: text[: len(start)] == start,
    "EndsWith": lambda text, end: text[len(text) - len(end) :] == end,
}


def expression(term: list[Any], known: list[Expression]) -> Expression:
    """A row of the engine's table of expressions, whose operands are `known`."""
    match term:
        case ["const", value]:
            return lambda _: value
        case ["var", var]:
            return lambda scope: look_up(var, scope)
        case ["let", inner]:
            return known[int(inner)]
        case ["derived", inner]:
            return lambda scope: look_up(PARSED, scope) and known[inner](scope)
        case ["member", parent, name]:
            return lambda scope: known[parent](scope)[name]
        case ["if", condition, yes, no]:
            return lambda scope: known[yes if known[condition](scope) else no](scope)
        case ["list", items]:
            return lambda scope: [known[item](scope) for item in items]
        case ["stored", inner, labels]:
            stored = dict(labels)
            return lambda scope: stored.get(name := known[inner](scope), name)
        case [word, *operands] if word in OPERATORS:
            apply = OPERATORS[word]
            return lambda scope: apply(*[known[operand](scope) for operand in operands])
    return lambda _: look_up(0, None)
