"""Describe a format once; parse, print, edit, generate and check it.

>>> import bxpy as bx
>>> fmt = bx.Format("main = { n: u8 = len(xs), xs: u16be[n] }")
>>> fmt.parse(fmt.print({"xs": [7, 256]}))
{'xs': [7, 256]}
"""

from . import _native
from ._errors import (
    ConflictError,
    Error,
    MismatchError,
    ParseError,
    PathError,
    PrintError,
    SpecError,
)
from ._format import Format, formats, load
from ._options import Options
from ._primitives import at_key, boolean, char, decimal, fail, in_range, lens, literal
from ._program import Program, Step, do
from ._reports import Check, Law, Laws
from ._shown import Shown
from ._streams import Decoder
from ._values import Adapter, Pairs, Tag

__version__: str = _native.VERSION

__all__ = [
    "Adapter",
    "Check",
    "ConflictError",
    "Decoder",
    "Error",
    "Format",
    "Law",
    "Laws",
    "MismatchError",
    "Options",
    "Pairs",
    "ParseError",
    "PathError",
    "PrintError",
    "Program",
    "Shown",
    "SpecError",
    "Step",
    "Tag",
    "at_key",
    "boolean",
    "char",
    "decimal",
    "do",
    "fail",
    "formats",
    "in_range",
    "lens",
    "literal",
    "load",
]

# Tracebacks and pickles name the public module.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
