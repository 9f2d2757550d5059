"""Looking into the user's types: annotations, and classes that have fields."""

import contextlib
import dataclasses
import enum
import sys
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ._faults import Fault


class Field(NamedTuple):
    annotation: Any
    is_required: bool


def simplified(name: str) -> str:
    """A name without case and punctuation: `from_` is `from`, and `TEXT_ITEM` is `textItem`."""
    return "".join(filter(str.isalnum, name)).casefold()


def counterpart(name: str, others: Iterable[str]) -> str | None:
    """The one among `others` that stands for `name`: the same, or else the only one like it."""
    others = list(others)
    for spell in (str, lambda it: it.rstrip("_"), simplified):
        if len(alike := [other for other in others if spell(other) == spell(name)]) == 1:
            return alike[0]
    return None


def describe(annotation: Any) -> str:
    if annotation is type(None):
        return "None"
    is_class = isinstance(annotation, type) and not typing.get_args(annotation)
    return annotation.__name__ if is_class else str(annotation).replace("typing.", "")


def member_for(kind: type[enum.Enum], name: str, stored: object) -> enum.Enum | None:
    """The member for one of a description's names: by its value, its name, or its number."""
    by_value = {
        member.value: member for member in kind if isinstance(member.value, str | int | bytes)
    }
    if name in by_value:
        return by_value[name]
    own = counterpart(name, kind.__members__)
    return kind[own] if own is not None else by_value.get(stored)  # type: ignore[call-overload]


def defaults(kind: Any) -> dict[str, Callable[[], Any] | None] | None:
    """For each field of a class that has fields, what makes its default, if it has one."""

    def maker(field: Any, none: object) -> Any:
        has_factory = field.default_factory is not none
        return field.default_factory if has_factory else _giving(field.default, none)

    if dataclasses.is_dataclass(kind):
        return {
            it.name: maker(it, dataclasses.MISSING) for it in dataclasses.fields(kind) if it.init
        }
    if hasattr(kind, "__struct_fields__"):
        msgspec = sys.modules["msgspec"]
        return {it.name: maker(it, msgspec.NODEFAULT) for it in msgspec.structs.fields(kind)}
    if hasattr(kind, "_field_defaults"):
        return {name: _giving(kind._field_defaults.get(name, kind), kind) for name in kind._fields}
    if hasattr(kind, "__required_keys__"):
        return {it: None if it in kind.__required_keys__ else object for it in kind.__annotations__}
    return None


def _giving(value: Any, none: object) -> Callable[[], Any] | None:
    return None if value is none else lambda: value


def is_default(kind: type, name: str, value: Any) -> bool:
    make = (defaults(kind) or {}).get(name)
    return make is not None and (make() == value) is True


def as_fields(value: Any) -> Mapping[Any, Any] | None:
    """A mapping, or the fields of an instance of a class that has them."""
    if isinstance(value, Mapping):
        return value
    kind = type(value)
    names = getattr(kind, "_fields", None) or getattr(kind, "__struct_fields__", None)
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind) if field.init]
    return None if names is None else {name: getattr(value, name) for name in names}


class Annotations:
    """Resolves the annotations that one type leads to, each to the same object every time."""

    def __init__(self) -> None:
        self._fields: dict[Any, dict[str, Field] | None] = {}
        self._classes: dict[str, Any] = {}
        self._quoted: dict[str, Any] = {}
        self._entries: dict[tuple[tuple[str, int], ...], Any] = {}

    def typed_dict(self, annotations: dict[str, Any]) -> Any:
        """The type of a dict with these keys and types."""
        key = tuple((name, id(annotation)) for name, annotation in annotations.items())
        if key not in self._entries and any(it is not Any for it in annotations.values()):
            entry = self._entries[key] = typing.TypedDict("the entry", {})  # type: ignore
            self._fields[entry] = {name: Field(it, True) for name, it in annotations.items()}
        return self._entries.get(key, Any)

    def fields(self, kind: Any) -> dict[str, Field] | None:
        if not isinstance(kind, type):
            return None
        if kind not in self._fields:
            self._classes[kind.__name__] = kind
            try:
                optional = defaults(kind)
                hints = {} if optional is None else self._hints(kind)
            except NameError as error:
                raise Fault(f"the annotations of {kind.__name__} cannot be read: {error}") from None
            fields = {
                name: Field(hints.get(name, Any), not it) for name, it in (optional or {}).items()
            }
            self._fields[kind] = None if optional is None else fields
        return self._fields[kind]

    def _hints(self, kind: type) -> dict[str, Any]:
        # A field may be named like its type, as in `bytes: bytes = b""`, so only classes count.
        return typing.get_type_hints(kind, localns={**self._classes, **self._nested(kind)})

    @staticmethod
    def _nested(kind: type) -> dict[str, type]:
        return {name: it for name, it in vars(kind).items() if isinstance(it, type)}

    def members(self, annotation: Any) -> list[Any]:
        """The types that an annotation allows, without unions, aliases and other wrapping."""
        origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
        self._meet(annotation)
        if origin in (typing.Union, types.UnionType):
            return [member for part in arguments for member in self.members(part)]
        if origin in (typing.Annotated, typing.Final):
            return self.members(arguments[0])
        if isinstance(annotation, str | typing.ForwardRef):
            return self.members(self._unquoted(getattr(annotation, "__forward_arg__", annotation)))
        if isinstance(annotation, typing.TypeVar) or annotation is object:
            return [Any]
        for wrapped in ("__supertype__", "__value__"):
            if not isinstance(origin or annotation, type) and hasattr(annotation, wrapped):
                return self.members(getattr(annotation, wrapped))
        return [type(None) if annotation is None else annotation]

    def _meet(self, annotation: Any) -> None:
        if isinstance(annotation, type) and annotation.__module__ != "builtins":
            self._classes[annotation.__name__] = annotation
        for part in typing.get_args(annotation):
            self._meet(part)

    def _unquoted(self, text: Any) -> Any:
        """An annotation in quotes, as a recursive alias has, read beside the classes met."""
        if text not in self._quoted:
            modules = (sys.modules.get(kind.__module__) for kind in self._classes.values())
            self._quoted[text] = Any
            for module in modules:
                with contextlib.suppress(NameError):
                    self._quoted[text] = eval(text, dict(vars(module or typing)), self._classes)
                    break
        return self._quoted[text]
