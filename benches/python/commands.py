"""Measures the command as whole processes: beside jq and zlib, and as its input grows."""

import gzip
import random
import resource
import subprocess
import tempfile
import time
import zlib
from pathlib import Path

from telemetry import TELEMETRY, workload

DESCRIPTION = Path(__file__).parents[2] / "examples" / "telemetry.bx"
Command = list[str | Path]


def processor_time(command: Command, runs: int) -> float:
    """The least nanoseconds that a command takes, in the program and in the kernel."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    def once() -> float:
        before = used()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return used() - before

    return min(once() for _ in range(runs)) * 1e9


def peak_and_output(command: Command) -> tuple[int, bytes]:
    """A direct child's peak of resident bytes would include this process's, so GNU time asks."""
    result = subprocess.run(["time", "-f", "%M", *command], check=True, capture_output=True)
    return int(result.stderr.split()[-1]) * 1024, result.stdout


def json_times(bx: Path, document: str) -> dict[str, float]:
    """Nanoseconds for each record."""
    commands: dict[str, Command] = {
        "jq -c .": ["jq", "-c", "."],
        "bx parse json": [bx, "parse", "json"],
    }
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        print(document, file=file, flush=True)
        return {
            name: processor_time([*command, file.name], 15) / document.count('"id":')
            for name, command in commands.items()
        }


def gzip_times(bx: Path) -> dict[str, float]:
    """Nanoseconds for each kilobyte of a 100 MB log, to decompress it and check its CRC."""
    dice = random.Random(1)
    words = [dice.randbytes(dice.randint(1, 6)).hex().encode() for _ in range(5000)]
    log = b" ".join(dice.choices(words, k=12_500_000))
    packed = gzip.compress(log, 6)

    def with_zlib() -> float:
        before = time.process_time()
        zlib.decompress(packed, wbits=31)
        return (time.process_time() - before) * 1e9

    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(packed)
        ours = processor_time([bx, "get", "gzip", file.name, ".members[0].mtime"], 3)
    theirs = min(with_zlib() for _ in range(3))
    return {"bx get gzip": ours * 1e3 / len(log), "zlib.decompress": theirs * 1e3 / len(log)}


def costs(bx: Path, log: bytes, frames: int) -> dict[str, tuple[float, int, int]]:
    """Each operation's time, its peak, and the size of the file that it reads or writes."""
    with tempfile.TemporaryDirectory() as folder:
        binary, text = Path(folder, "log"), Path(folder, "log.json")
        binary.write_bytes(log)
        operations: dict[str, Command] = {
            "parse": [binary],
            "print": [text],
            "set": [binary, ".[-1].seq=7"],
            "generate": ["--seed", "1", "--size", str(frames)],
        }
        found = {}
        for name, arguments in operations.items():
            command: Command = [bx, name, DESCRIPTION, *arguments]
            peak, output = peak_and_output(command)
            if name == "parse":
                text.write_bytes(output)
            size = (
                text.stat().st_size
                if name == "print"
                else len(output if name == "generate" else log)
            )
            found[name] = processor_time(command, 7), peak, size
        return found


def growth(bx: Path) -> dict[str, tuple[float, float, float]]:
    """How time and memory grow at ten times the input, and the larger peak for each byte of it."""
    log = TELEMETRY.print(workload(100_000))
    small, large = costs(bx, log, 20_000), costs(bx, log * 10, 200_000)
    return {
        name: (spent / small[name][0], peak / small[name][1], peak / size)
        for name, (spent, peak, size) in large.items()
    }
