"""Times bxpy beside Construct, msgspec and numpy, having checked that they agree.

Prints a Markdown table. Install bxpy as a release build first, with `pip install .`.
"""

import argparse
import gc
import hashlib
import ipaddress
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import construct as c
import msgspec
import numpy as np
import twins
from telemetry import nanoseconds
from with_construct import plain

import bxpy as bx

Work = Callable[[], object]
# What is measured, the peer, the ratio of bx's figure to the peer's, and the most that it may be.
Row = tuple[str, str, float, float]

RECORDS, ROWS = 10_000, 1_000_000


def ratio(ours: Work, theirs: Work, rounds: int) -> float:
    """Of the median times, since a virtual machine's clock can miss most of a short run."""
    gc.collect()
    gc.freeze()
    times = [(nanoseconds(ours), nanoseconds(theirs)) for _ in range(rounds)]
    gc.unfreeze()
    return median(time for time, _ in times) / median(time for _, time in times)


def both_ways(name: str, fmt: bx.Format, peer: Any, value: Any, limit: float) -> Iterator[Row]:
    data = fmt.print(value)
    assert fmt.parse(data) == plain(peer.parse(data)) == value and peer.build(value) == data, name
    for way, ours, theirs in [
        ("parse", partial(fmt.parse, data), partial(peer.parse, data)),
        ("print", partial(fmt.print, value), partial(peer.build, value)),
    ]:
        yield f"{name}, {way}", "Construct", ratio(ours, theirs, 3), limit


def layouts(folder: Path) -> Iterator[Row]:
    for name, peer in twins.LAYOUTS.items():
        fmt = bx.load(folder / f"{name}.bx")
        value = fmt.parse(folder / f"{name}.bin")[: RECORDS * (10 if name == "numbers" else 1)]
        yield from both_ways(name.replace("-", " "), fmt, peer, value, 1 / 30)


def documents(folder: Path) -> Iterator[Row]:
    codecs: dict[str, Any] = {"json": msgspec.json, "msgpack": msgspec.msgpack}
    for name, codec in codecs.items():
        fmt, data = bx.load(name), (folder / f"{name}.bin").read_bytes()
        value = codec.decode(data)
        assert fmt.parse(data) == codec.decode(fmt.print(value)) == value
        parse = ratio(partial(fmt.parse, data), partial(codec.decode, data), 15)
        yield f"`{name}`, parse", "msgspec", parse, 1.3
        write = ratio(partial(fmt.print, value), partial(codec.encode, value), 15)
        yield f"`{name}`, print", "msgspec", write, 5


def own_functions(_: Path) -> Iterator[Row]:
    def digest(data: bytes) -> bytes:
        return hashlib.md5(data).digest()[:4]

    time = bx.Adapter(
        lambda it: datetime.fromtimestamp(it, timezone.utc), lambda it: int(it.timestamp())
    )
    address = bx.Adapter(ipaddress.IPv4Address, int)
    fmt = bx.Format(
        """
        extern digest(data)
        time = u32be
        address = u32be
        main = counted(u32be, {
          at: time, host: address, port: u16be, data: prefixed(u8, bytes)
          check: bytes(4) = digest(data)
        })
        """,
        functions={"digest": digest},
        adapters={"time": time, "address": address},
    )

    def adapted(own: bx.Adapter) -> Any:
        return c.ExprAdapter(c.Int32ub, lambda it, _: own.decode(it), lambda it, _: own.encode(it))

    record = c.Struct(
        "at" / adapted(time),
        "host" / adapted(address),
        "port" / c.Int16ub,
        "data" / c.Prefixed(c.Byte, c.GreedyBytes),
        "_check" / c.Checksum(c.Bytes(4), digest, c.this.data),
    )
    dice = random.Random(1)
    value = [
        {
            "at": time.decode(dice.getrandbits(31)),
            "host": address.decode(dice.getrandbits(32)),
            "port": dice.getrandbits(16),
            "data": dice.randbytes(dice.randrange(32)),
        }
        for _ in range(RECORDS)
    ]
    peer = c.PrefixedArray(c.Int32ub, record)
    yield from both_ways("two adapters and an `extern`", fmt, peer, value, 1 / 5)


def growth(description: str, file: Path) -> int:
    """How much a process's peak memory grows, in bytes, when it reads a file to an array."""
    script = """
import re, sys, pathlib, numpy, bxpy
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
fmt, before = bxpy.Format(sys.argv[1]), peak()
array = fmt.parse(pathlib.Path(sys.argv[2]), arrays=True)
print(peak() - before)
"""
    return int(subprocess.check_output([sys.executable, "-c", script, description, file]))


def arrays(_: Path) -> Iterator[Row]:
    fields = "t: u64, id: u32, x: f32, y: f32, z: f32, level: i16"
    stored = ["u8", "u4", "f4", "f4", "f4", "i2", "u1"]
    for name, order, last in [
        ("little-endian", "little", "kind: u8"),
        ("big-endian", "big", "kind: u8"),
        ("with bit fields and a range", "big", "bits(u8) { on: bool, kind: u7 in 0..=9 }"),
        ("with an `enum`", "little", "kind: enum(u8) { idle, active, fault }"),
    ]:
        description = f"endian {order}\nmain = many({{ {fields}, {last} }})"
        dtype = np.dtype(",".join((">" if order == "big" else "<") + it for it in stored))
        rows = np.zeros(ROWS, dtype)
        for field in dtype.names or ():
            rows[field] = np.arange(ROWS) % (3 if field == "f6" else 30_000)
        with tempfile.TemporaryDirectory() as folder:
            rows.tofile(file := Path(folder) / "log")
            parse = partial(bx.Format(description).parse, file, arrays=True)
            assert (parse()["level"] == rows["f5"]).all()
            taken = ratio(parse, partial(np.fromfile, file, dtype), 15)
            yield f"arrays, {name}", "`numpy.fromfile`", taken, 3
            yield "the same, memory", "the file", growth(description, file) / rows.nbytes, 2


def spell(figure: float) -> str:
    return f"{figure:.2f} ×" if figure > 0.2 else f"1/{1 / figure:.1f} ×".replace(".0 ", " ")


def main() -> None:
    groups = {it.__name__: it for it in (layouts, documents, own_functions, arrays)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what `times files FOLDER` has written")
    parser.add_argument("--only", choices=groups, action="append", help="run just these")
    arguments = parser.parse_args()
    print("| Work | Peer | bx's time | Target | |\n| --- | --- | --- | --- | --- |")
    for group in arguments.only or groups:
        for work, peer, figure, limit in groups[group](arguments.folder):
            verdict = "met" if figure <= limit else "**missed**"
            print(f"| {work} | {peer} | {spell(figure)} | {spell(limit)} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
