"""Telemetry with Construct."""

from typing import Any

import construct as c

Error = c.ConstructError

BODIES = {
    1: c.Struct("t" / c.Int32ul, *(a / c.Int16sl for a in ("ax", "ay", "az", "gx", "gy", "gz"))),
    2: c.Struct(
        "t" / c.Int32ul, "lat" / c.Int32sl, "lon" / c.Int32sl, "alt" / c.Float32l, "sats" / c.Int8ul
    ),
    3: c.Struct("level" / c.Int8ul, c.Check(c.this.level <= 4), "text" / c.GreedyString("utf8")),
    4: c.Struct(
        "values" / c.PrefixedArray(c.Int8ul, c.Int16ul), c.Check(c.len_(c.this["values"]) <= 16)
    ),
}
BODY = c.FocusedSeq("body", "body" / c.Switch(c.this._.kind, BODIES, c.Error), c.Terminated)
FRAME = c.Struct(
    c.Const(b"\xaa\x55"), "kind" / c.Int8ul, "seq" / c.Int16ul, "body" / c.Prefixed(c.Int16ul, BODY)
)


def log_of(frame: Any) -> Any:
    return c.FocusedSeq("frames", "frames" / c.GreedyRange(frame), c.Terminated)


LOG = log_of(FRAME)
# The compiler does not look inside a GreedyRange.
COMPILED = log_of(FRAME.compile())


def plain(value: Any) -> Any:
    """A parsed value without Construct's containers and hidden fields."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in dict.items(value) if not key.startswith("_")}
    return [plain(item) for item in value] if isinstance(value, list) else value
