"""Times bxpy on two formats of the Kaitai Struct gallery, beside Kaitai's generated Python.

Install bxpy as a release build first. It prints the second table of docs/kaitai.md.
"""

import argparse
import contextlib
import gc
import random
import struct
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import reference

import bxpy as bx

ROUNDS = 7


def midi() -> bytes:
    """Eight tracks of 5,000 events: notes, controllers, and now and then a text."""
    dice = random.Random(1)

    def event() -> bytes:
        delta = dice.choice([b"\x00", b"\x00", b"\x30", b"\x83\x60"])
        if dice.random() < 0.02:
            return delta + b"\xff\x05\x05lyric"
        status = dice.choice([0x80, 0x90, 0x80, 0x90, 0xB0]) | dice.randrange(16)
        return delta + bytes([status, dice.randrange(128), dice.randrange(128)])

    tracks = [b"".join(event() for _ in range(5000)) + b"\x00\xff\x2f\x00" for _ in range(8)]
    head = b"MThd" + struct.pack(">IHHH", 6, 1, len(tracks), 480)
    return head + b"".join(b"MTrk" + struct.pack(">I", len(track)) + track for track in tracks)


def java_class() -> bytes:
    """200 methods with code and line numbers. As in javac's, the pool names attributes midway."""
    methods = 200

    def utf8(text: str) -> bytes:
        return struct.pack(">BH", 1, len(text)) + text.encode()

    def attribute(name: int, body: bytes) -> bytes:
        return struct.pack(">HI", name, len(body)) + body

    # Each method has four constants: its name, its type, the pair, and a reference.
    pool = [utf8("Sample"), struct.pack(">BH", 7, 1)]
    for at in range(3, 3 + 4 * methods, 4):
        pool += [utf8(f"method{at}"), utf8("(ILjava/lang/String;)V")]
        pool += [struct.pack(">BHH", 12, at, at + 1), struct.pack(">BHH", 10, 2, at + 2)]
    middle = len(pool) // 2 + 1
    pool[middle + 1 : middle + 3] = [utf8("Code"), utf8("LineNumberTable")]
    lines = attribute(middle + 3, struct.pack(">H", 8) + struct.pack(">HH", 0, 1) * 8)
    code = attribute(middle + 2, struct.pack(">HHI40xHH", 2, 3, 40, 0, 1) + lines)
    method = struct.pack(">HHHH", 1, 3, 4, 1) + code
    head = b"\xca\xfe\xba\xbe" + struct.pack(">HHH", 0, 52, len(pool) + 1) + b"".join(pool)
    return head + struct.pack(">6H", 1, 2, 2, 0, 0, methods) + method * methods + b"\0\0"


def milliseconds(work: Callable[[], object]) -> float:
    """The processor time of one run, with the cycle collector on and the result kept."""
    gc.collect()
    start = time.process_time_ns()
    result = work()
    gc.collect(0)
    taken = time.process_time_ns() - start
    del result
    return taken / 1e6


def best(*contenders: Callable[[], object]) -> list[float]:
    rounds = [[milliseconds(work) for work in contenders] for _ in range(ROUNDS)]
    return [min(column) for column in zip(*rounds, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", type=Path, help="a folder for the reference's modules")
    parser.add_argument("gallery", type=Path, help="a checkout of kaitai_struct_formats")
    arguments = parser.parse_args()

    files = {file.stem: file for file in arguments.gallery.glob("**/*.ksy")}
    reference.compile_all(arguments.gallery, list(files.values()), arguments.modules)
    print("| Work | bxpy | Kaitai's Python | bx is faster by |\n| --- | ---: | ---: | ---: |")
    for name, data in [("standard_midi_file", midi()), ("java_class", java_class())]:
        ours, theirs = bx.load(files[name]), reference.reader(name)
        assert reference.has_fields(theirs(data), ours.parse(data)), name
        own, peer = best(partial(ours.parse, data), partial(theirs, data))
        work = f"Parsing {len(data) // 1000} kB of `{name}`"
        print(f"| {work} | {own:.2f} ms | {peer:.1f} ms | {peer / own:.0f} × |")
    times: dict[Path, float] = {}
    for file in files.values():
        with contextlib.suppress(bx.SpecError):
            times[file] = milliseconds(partial(bx.load, file))
    largest = max(times, key=lambda file: file.stat().st_size)
    slowest = max(times, key=times.__getitem__)
    words = {
        largest: "largest",
        slowest: "largest and slowest" if slowest == largest else "slowest",
    }
    for file, word in words.items():
        [taken] = best(partial(bx.load, file))
        print(f"| Loading `{file.stem}`, the {word} | {taken:.0f} ms | | |")


if __name__ == "__main__":
    main()
