"""The keyword arguments of formats and of streams."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypedDict

from . import _native
from ._errors import Error, ParseError
from ._values import Adapter

OnWarning: TypeAlias = Callable[[Error], object] | None


class Options(TypedDict, total=False):
    """The keyword arguments of `Format`, `load` and `Format.with_options`.

    Attributes:
        rule: The entry in place of `main`: a rule's name, or a call such as `bst(0, 3)`.
        encoding: The encoding of a text format's file, in place of the one its bytes suggest.
        ignore_checksums: Accept wrong checksums when parsing.
        strict: Raise the first warning as an error.
        max_depth: How deeply data and descriptions may nest.
        max_steps: How much work may go into backtracking and empty items, beyond 64 steps a byte.
        max_decoded: How many bytes compressed data may expand to.
        import_path: A folder, or several, with the absolute imports of a `.ksy` file.
        functions: The function for each `extern` of the description.
        adapters: For some rules, the `Adapter` that turns their values into your own objects.
    """

    rule: str
    encoding: str | None
    ignore_checksums: bool
    strict: bool
    max_depth: int
    max_steps: int
    max_decoded: int
    import_path: str | os.PathLike[str] | list[str | os.PathLike[str]]
    functions: Mapping[str, Callable[..., Any]]
    adapters: Mapping[str, Adapter]


class StreamOptions(TypedDict, total=False):
    """The keyword arguments of `iter_parse`, `aiter_parse` and `decoder`, besides `into`.

    Attributes:
        resync: Skip bytes that start no valid item, instead of raising `ParseError`.
        on_skip: Is called with the offset and length of what was skipped, and the reason.
        max_item: The most bytes that an item may take, which bounds the wait that a damaged
            length causes.
        on_warning: Is called with each warning of an item, before that is given.
    """

    resync: bool
    on_skip: Callable[[int, int, ParseError], object] | None
    max_item: int | None
    on_warning: OnWarning


def checked_table(option: str, options: Any) -> Any:
    """A copy of the `functions` or `adapters`, which the caller cannot change afterwards."""
    table = dict(options[option] or {})
    for name, given in table.items():
        if not (isinstance(given, Adapter) if option == "adapters" else callable(given)):
            wanted = "a bx.Adapter" if option == "adapters" else "a function"
            raise TypeError(f"{option}[{name!r}] must be {wanted}, not {given!r}")
    return {option: table}


def program(
    name: str, files: list[tuple[str, str]], options: Options, rows: bool | None = None
) -> _native.Program:
    """Unless `rows` is None, it has a schema."""
    own: dict[str, Any] = {**options, "schema": rows is not None, "rows": bool(rows)}
    own["functions"] = list(options.get("functions", {}).items())
    own.pop("adapters", None)
    given = options.get("import_path", [])
    folders = [given] if isinstance(given, str | os.PathLike) else given
    own["import_path"] = [os.fspath(folder) for folder in folders]
    return _native.Program(name, files, **own)
