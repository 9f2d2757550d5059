"""The record layouts of benches/layouts in Construct, by the names of their data files."""

import zlib
from typing import Any

import construct as c

NAME = c.CString("utf8")
DATE = c.ExprAdapter(
    c.Int16ul,
    lambda it, _: {"year": 1980 + (it >> 9), "month": it >> 5 & 15, "day": it & 31},
    lambda it, _: (it["year"] - 1980) << 9 | it["month"] << 5 | it["day"],
)
NODE: Any = c.Struct(
    "id" / c.Int16ul,
    "label" / c.PascalString(c.Byte, "utf8"),
    "children" / c.PrefixedArray(c.Byte, c.LazyBound(lambda: NODE)),
)
AXIS = c.BitsInteger(10, signed=True)

ITEMS = {
    "fixed-records": c.Struct(
        "id" / c.Int32ul,
        "time" / c.Int64ul,
        "place" / c.Float32l[3],
        "kind" / c.Byte,
        "level" / c.Int16sl,
    ),
    "nested-lists": c.Struct(
        "name" / NAME,
        "members" / c.PrefixedArray(c.Byte, c.Struct("name" / NAME, "score" / c.Int16ul)),
    ),
    "tagged-varints": c.Struct(
        "tag" / c.Enum(c.Byte, count=1, level=2, note=3),
        "key" / c.VarInt,
        "value"
        / c.Switch(
            c.this.tag,
            {"count": c.VarInt, "level": c.Float64l, "note": c.Prefixed(c.VarInt, c.GreedyBytes)},
        ),
    ),
    "bit-fields": c.BitStruct(
        "version" / c.BitsInteger(3),
        "urgent" / c.Flag,
        "channel" / c.BitsInteger(12),
        *(axis / AXIS for axis in "xyz"),
        "mode" / c.Enum(c.BitsInteger(2), idle=0, active=1, fault=2, test=3),
        "sequence" / c.BitsInteger(16),
    ),
    "maps": c.Struct(
        "station" / c.Int16ul,
        "date" / DATE,
        "altitude" / c.ExprAdapter(c.Int16ul, c.obj_ - 1000, c.obj_ + 1000),
        "celsius" / c.ExprAdapter(c.Int16sl, lambda it, _: it / 10, lambda it, _: round(it * 10)),
    ),
    "checksums": c.Struct(
        "_size" / c.Rebuild(c.Int16ub, c.len_(c.this.data)),
        "address" / c.Int32ub,
        "data" / c.Bytes(c.this._size),
        "_check"
        / c.Checksum(c.Int32ub, zlib.crc32, lambda it: it.address.to_bytes(4, "big") + it.data),
    ),
    "directory": c.Struct(
        c.Const(b"EN"),
        "name" / c.PaddedString(16, "ascii"),
        "kind" / c.Enum(c.Byte, file=0, directory=1, link=2),
        "_mode" / c.Rebuild(c.Byte, c.this.read * 4 + c.this.write * 2 + c.this.execute),
        "read" / c.Computed(c.this._mode & 4 != 0),
        "write" / c.Computed(c.this._mode & 2 != 0),
        "execute" / c.Computed(c.this._mode & 1 != 0),
        "size" / c.Int32ub,
        "target" / c.If(c.this.kind == "link", c.PascalString(c.Byte, "utf8")),
    ),
    "trees": NODE,
    "numbers": c.Int32ul,
}
LAYOUTS = {name: c.PrefixedArray(c.Int32ul, item) for name, item in ITEMS.items()}
