"""Scalars, enums and flags as the user's types."""

import enum
import typing
from typing import Any

from ._classes import counterpart, member_for
from ._faults import Convert, Fault, guarded
from ._shapes import Dict, Flags, List, Names, Record, Scalar, Shape, Tagged

WORDS: dict[type, str] = {
    type(None): "None",
    bool: "a bool",
    int: "an int",
    float: "a float",
    str: "a str",
    bytes: "bytes",
    Names: "the name of an enum",
    Flags: "flags",
    List: "a list",
    Record: "a record",
    Dict: "a dict",
    Tagged: "a tagged value",
}
# The types that can be made of a scalar that is not of them.
WIDER: dict[type, tuple[type, ...]] = {int: (float,), bytes: (bytearray,)}


def describe(leaf: Shape) -> str:
    return WORDS[leaf.type if isinstance(leaf, Scalar) else type(leaf)]


def is_enum(kind: Any, base: type = enum.Enum) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


def as_record(flags: Shape) -> Record:
    names = flags.masks if isinstance(flags, Flags) else ()
    return Record(dict.fromkeys(names, Scalar(bool)), {}, {})


def converter(shape: Scalar | Names | Flags, kind: Any, arguments: tuple[Any, ...]) -> Any:
    """A `Convert` or None, or `NotImplemented` if the type is of another kind altogether."""
    if isinstance(shape, Flags):
        return _flags(shape, kind)
    own, known = (str, shape.stored) if isinstance(shape, Names) else (shape.type, None)
    if isinstance(shape, Scalar) and own is str and shape.range:
        known = {shape.range[0]: None}
    if kind is own:
        return None
    if kind in WIDER.get(own, ()):
        # An integer stays one, since `print` needs that, and Python takes it for a float.
        return None if kind is float else lambda value, _: kind(value)
    if kind is typing.Literal and any(type(it) is own for it in arguments):
        return _literal(known, arguments)
    if is_enum(kind) and known is not None:
        return _named(known, kind)
    if is_enum(kind) and any(type(member.value) is own for member in kind.__members__.values()):
        # `print` takes any other member for its name.
        if own is str and not issubclass(kind, str) and any(it.name != it.value for it in kind):
            raise Fault(f"{kind.__name__} stands for text, so it must derive from str too")
        return guarded(kind, kind.__name__)
    return NotImplemented


def _literal(known: dict[str, Any] | None, allowed: tuple[Any, ...]) -> Convert | None:
    def check(value: Any, _: object) -> Any:
        if value not in allowed:
            raise Fault(f"{value!r} is none of {', '.join(map(repr, allowed))}")
        return value

    for name in known or ():
        check(name, None)
    return check if known is None else None


def _named(known: dict[str, Any], kind: type[enum.Enum]) -> Convert:
    members = {name: member_for(kind, name, stored) for name, stored in known.items()}
    for name, member in members.items():
        if member is None:
            raise Fault(f"{kind.__name__} has no member for {name!r}")
    return lambda name, _: members[name]


def own_masks(flags: Flags, kind: type[enum.Flag]) -> dict[str, int]:
    """The class's mask for each flag that it has: by its name, or else by the same mask."""
    members = {name: member.value for name, member in kind.__members__.items()}
    named = {name: counterpart(name, members) for name in flags.masks}
    return {
        name: flags.masks[name] if own is None else members[own]
        for name, own in named.items()
        if own is not None or flags.masks[name] in members.values()
    }


def _flags(flags: Flags, kind: type[enum.Flag]) -> Convert:
    masks = own_masks(flags, kind)
    for name in flags.masks.keys() - masks:
        raise Fault(f"{kind.__name__} has no member for {name!r}")

    def make(value: dict[str, Any]) -> enum.Flag:
        if "_" in value and masks != flags.masks:
            raise ValueError(f"the bits {value['_']:#x} have no name")
        return kind(sum(mask for name, mask in masks.items() if value[name]) | value.get("_", 0))

    return guarded(make, kind.__name__)
