"""Converters, and their failures, which gather a path as they unwind.

A converter that needs no scope may have a *bare* twin, which takes just the value and lets any
exception through. A list tries that on all its items first, and takes care only if it fails.
"""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from ._errors import Error
from ._scopes import Key, Scope
from ._values import spell_path

# Gives one value for another. None stands for one that changes nothing.
Convert: TypeAlias = Callable[[Any, Scope], Any]
Steps: TypeAlias = list[str | int]


class Fault(Exception):
    def __init__(self, message: str, kind: str = "type") -> None:
        super().__init__(message)
        self.message, self.kind = message, kind
        self.steps: Steps = []

    def within(self, *steps: str | int) -> "Fault":
        self.steps[:0] = steps
        return self

    def as_error(self, error_class: type[Error]) -> Error:
        error = error_class(self.message, path=spell_path(self.steps))
        error.kind = self.kind
        return error


def _bare(convert: Convert) -> Any:
    return getattr(convert, "bare", None)


def _with_bare(convert: Convert, bare: Callable[[Any], Any]) -> Convert:
    vars(convert)["bare"] = bare
    return convert


def of_dicts(convert: Convert, parts: list[tuple[Any, Convert]]) -> Convert:
    """`convert`, with a bare twin if its `parts` have them. That takes only dicts."""
    bare_parts = [(name, _bare(part)) for name, part in parts]

    def bare(record: dict[str, Any]) -> dict[str, Any]:
        done = dict.copy(record)
        for name, function in bare_parts:
            done[name] = function(done[name])
        return done

    return _with_bare(convert, bare) if all(part for _, part in bare_parts) else convert


def guarded(function: Callable[[Any], Any], name: str) -> Convert:
    """A function of the user's, whose exceptions get a path."""

    def call(value: Any, _: Scope) -> Any:
        try:
            return function(value)
        except RecursionError:
            raise
        except Exception as error:
            words = f"{type(error).__name__}: {error}".removesuffix(": ")
            kind = "expression" if isinstance(error, ValueError) else "function"
            raise Fault(f"{name} fails: {words}", kind) from error

    return _with_bare(call, function)


def then(first: Convert | None, second: Convert | None) -> Convert | None:
    if first is None or second is None:
        return first or second

    def both(value: Any, scope: Scope) -> Any:
        return second(first(value, scope), scope)

    inner, outer = _bare(first), _bare(second)
    return _with_bare(both, lambda value: outer(inner(value))) if inner and outer else both


def each(convert: Convert, index: dict[int, Key]) -> Convert:
    """Converts the items of a list."""
    bare = _bare(convert)

    def convert_items(items: Iterable[Any], scope: Scope) -> list[Any]:
        if bare:
            with contextlib.suppress(Exception):
                return [bare(item) for item in items]
        done: list[Any] = []
        try:
            for item in items:
                done.append(convert(item, (index, len(done), scope) if index else scope))
        except Fault as fault:
            fault.within(len(done))
            raise
        return done

    return (
        _with_bare(convert_items, lambda items: [bare(it) for it in list.copy(items)])
        if bare
        else convert_items
    )


def each_entry(convert: Convert) -> Convert:
    """Converts the entries of a dict. A path goes by the key, where that is text."""

    def convert_entries(entries: Iterable[dict[str, Any]], scope: Scope) -> list[Any]:
        done: list[Any] = []
        for entry in entries:
            try:
                done.append(convert(entry, scope))
            except Fault as fault:
                key = entry["key"]
                fault.steps[:1] = [key if isinstance(key, str) else len(done)]
                raise
        return done

    return convert_entries


def run(convert: Convert | None, value: Any, scope: Scope, error: type[Error], at: Steps) -> Any:
    """Converts the value at the steps `at`, and raises what goes wrong as that `error`."""
    try:
        return value if convert is None else convert(value, scope)
    except Fault as fault:
        raise fault.within(*at).as_error(error) from fault.__cause__
    except RecursionError:
        words = "the value contains itself, or nests past Python's recursion limit"
        raise Fault(words, "limit").within(*at).as_error(error) from None
