"""What `Format.show` gives."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial

from . import _native


class Shown(str):
    """The table of `bx show`, as text that displays as itself. A notebook displays the page."""

    _write: Callable[[bool], str]

    def __new__(
        cls, engine: _native.Program, data: bytes, path: str | None, depth: int | None, prefix: bool
    ) -> Shown:
        write = partial(_native.show, engine, data, path, depth, prefix)
        shown = super().__new__(cls, write(False).rstrip("\n"))
        shown._write = write
        return shown

    @property
    def html(self) -> str:
        """The explorer's page as one HTML file, as `bx show --html` writes it."""
        return self._write(True)

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and scripts apart from the notebook's.
        return (
            '<iframe title="bx" sandbox="allow-scripts"'
            ' style="width: 100%; height: 720px; border: 1px solid #8884; resize: vertical"'
            f' srcdoc="{html.escape(self.html)}"></iframe>'
        )
