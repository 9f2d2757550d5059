"""Times bxpy on examples/telemetry.bx beside its peers, having checked that they agree.

Prints tab-separated rows: path, bx's ns per frame, peer, the peer's ns per frame.
Install bxpy as a release build first, with `pip install .`.
"""

import argparse
import gc
import random
import string
import struct
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import with_construct
import with_hypothesis
import with_struct

import bxpy as bx

Frame = dict[str, Any]
TELEMETRY = bx.load(Path(__file__).parents[2] / "examples" / "telemetry.bx")


def workload(count: int) -> list[Frame]:
    """Kinds 1 to 4 in the ratio 5:2:1:2, texts of 5 to 60 bytes, and 0 to 16 samples."""
    dice = random.Random(1)

    def signed(bits: int) -> int:
        return dice.getrandbits(bits) - (1 << bits - 1)

    def body(kind: int) -> Frame:
        t = dice.getrandbits(32)
        if kind == 1:
            return {"t": t} | {axis: signed(16) for axis in ("ax", "ay", "az", "gx", "gy", "gz")}
        if kind == 2:
            alt, sats = signed(16) / 8, dice.randrange(32)
            return {"t": t, "lat": signed(32), "lon": signed(32), "alt": alt, "sats": sats}
        if kind == 3:
            text = "".join(dice.choices(string.ascii_lowercase + " ", k=dice.randint(5, 60)))
            return {"level": dice.randint(0, 4), "text": text}
        return {"values": [dice.getrandbits(16) for _ in range(dice.randint(0, 16))]}

    kinds = dice.choices([1, 2, 3, 4], [5, 2, 1, 2], k=count)
    return [
        {"kind": kind, "seq": seq % 65536, "body": body(kind)} for seq, kind in enumerate(kinds)
    ]


def nanoseconds(work: Callable[[], object]) -> int:
    """The processor time of one run, with the cycle collector on and the result kept."""
    gc.collect()
    start = time.process_time_ns()
    result = work()
    # A contender that put off collecting the new objects pays for that now.
    gc.collect(0)
    taken = time.process_time_ns() - start
    del result
    return taken


def race(
    path: str, frames: int, ours: Callable[[], object], peers: dict[str, Callable[[], object]]
) -> None:
    """Prints the best of three rounds, in which the contenders take turns."""
    rounds = [[nanoseconds(work) for work in (ours, *peers.values())] for _ in range(3)]
    our_time, *times = (min(column) / frames for column in zip(*rounds, strict=True))
    for peer, peer_time in zip(peers, times, strict=True):
        print(f"{path}\t{our_time:.0f}\t{peer}\t{peer_time:.0f}", flush=True)


def refuses(parse: Callable[[bytes], object], data: bytes) -> bool:
    try:
        parse(data)
    except (ValueError, struct.error, with_construct.Error):
        return True
    return False


def check_agreement(frames: list[Frame], data: bytes) -> None:
    # The magic, the kind, a level, a count, an unused byte, UTF-8, and the end.
    damaged = [
        "aa56040000010000",
        "aa55090000010000",
        "aa5503000002000978",
        "aa55040000230011" + "00" * 34,
        "aa5504000002000007",
        "aa55030000020001ff",
        "aa5501",
    ]
    for parse in (TELEMETRY.parse, with_struct.parse, with_construct.LOG.parse):
        assert all(refuses(parse, bytes.fromhex(case)) for case in damaged), parse
    assert TELEMETRY.parse(data) == with_struct.parse(data) == frames
    assert with_struct.build(frames) == data
    for log in (with_construct.LOG, with_construct.COMPILED):
        assert with_construct.plain(log.parse(data)) == frames
        assert log.build(frames) == data


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--frames", type=int, default=100_000)
    count = arguments.parse_args().frames
    frames = workload(count)
    data = TELEMETRY.print(frames)
    check_agreement(frames, data)
    # The workload is not the contenders' to collect.
    gc.freeze()

    logs = {"Construct": with_construct.LOG, "Construct compiled": with_construct.COMPILED}
    parsers: dict[str, Callable[[], object]] = {n: partial(f.parse, data) for n, f in logs.items()}
    parsers["hand-written struct"] = partial(with_struct.parse, data)
    race("Python parse", count, partial(TELEMETRY.parse, data), parsers)

    builders: dict[str, Callable[[], object]] = {
        name: partial(log.build, frames) for name, log in logs.items()
    }
    builders["hand-written struct"] = partial(with_struct.build, frames)
    race("Python print", count, partial(TELEMETRY.print, frames), builders)

    # Both make one frame a call, as a property test asks for them.
    frame, count = TELEMETRY.with_options(rule="frame"), max(count // 50, 100)
    examples = with_hypothesis.generate(count)
    assert len(examples) == count and TELEMETRY.check(examples)
    race(
        "Python generate",
        count,
        lambda: [frame.generate(seed) for seed in range(count)],
        {"Hypothesis": partial(with_hypothesis.generate, count)},
    )


if __name__ == "__main__":
    main()
