"""Runs every benchmark, and prints the figures as Markdown tables, with the targets they miss."""

import argparse
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import commands
from chart import Row, chart

ROOT = Path(__file__).parents[2]
Times = dict[tuple[str, str], float]
Limits = tuple[float | None, float | None]
OURS, WAYS = "bx description", ["parse", "print"]

# The targets for parsing and for printing.
MEAN: Limits = (1.2, 1.8)
LAYOUTS: dict[str, Limits] = dict.fromkeys(
    ["fixed records", "nested lists", "tagged varints", "numbers"], (2.0, 2.5)
)
FORMATS: dict[str, tuple[str, Limits]] = {
    "json": ("serde_json", (0.7, 3.0)),
    "msgpack": ("rmpv", (0.7, 3.0)),
    "csv": ("csv", (1.2, 3.0)),
    "midi": ("midly", (3.0, 3.0)),
    "ini": ("rust-ini", (3.0, 3.0)),
    "dns": ("hickory-proto", (3.0, 3.0)),
    "pcap": ("etherparse", (3.0, 3.0)),
    "elf": ("goblin", (3.0, None)),
}
FROM_DICTS = 2.0


@dataclass
class Target:
    """bx's time for some work may be at most `limit` times a peer's."""

    label: str
    work: str
    ours: str
    peer: str
    limit: float | None

    def ratio(self, times: Times) -> float:
        return times[self.work, self.ours] / times[self.work, self.peer]


TARGETS = [
    Target("typed parse", "frames parse", "bx typed", "winnow", 1.0),
    Target("typed print", "frames print", "bx typed", "binrw", 1.0),
    Target("a visitor that ignores names", "frames parse", "bx visitor", "binrw", None),
    Target("telemetry in `cobs`, parse", "cobs parse", OURS, "unframed", None),
    Target("telemetry in `cobs`, print", "cobs print", OURS, "unframed", None),
    Target("Python parse", "Python parse", "bxpy", "Construct", 1 / 25),
    Target("Python parse", "Python parse", "bxpy", "hand-written struct", 1.0),
    Target("Python print", "Python print", "bxpy", "Construct", 1 / 30),
    Target("Python generate", "Python generate", "bxpy", "Hypothesis", 1 / 200),
    Target("`bx parse json`", "JSON command", "bx parse json", "jq -c .", 0.5),
    Target("100 MB of `gzip`", "gzip command", "bx get gzip", "zlib.decompress", 1.5),
    Target("set, telemetry", "telemetry edit", "bx set", "bx check", 3.0),
    Target("set, JSON", "json edit", "bx set", "bx check", 3.0),
]


def rows(*command: str | Path) -> list[list[str]]:
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True)
    return [line.split("\t") for line in output.stdout.splitlines()]


def bench(*arguments: str) -> list[list[str]]:
    return rows("cargo", "bench", "-q", "-p", "bx-benches", "--bench", "times", "--", *arguments)


def speed(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 10 else 0}f} ×" if ratio >= 0.1 else f"1/{1 / ratio:.0f} ×"


def table(head: list[str], body: list[list[str]]) -> None:
    for row in [head, ["---"] * len(head), *body]:
        print("|", " | ".join(row), "|")
    print()


def judged(ratio: float | None, limit: float | None) -> str:
    if ratio is None:
        return ""
    if limit is None or ratio <= limit:
        return speed(ratio)
    return f"**{speed(ratio)}, missed** ({limit:g})"


def beside(times: Times, work: str, ours: str, peer: str) -> float | None:
    return times[work, ours] / times[work, peer] if (work, ours) in times else None


def summary(columns: list[list[float | None]]) -> tuple[list[float | None], list[float | None]]:
    """The geometric mean and the worst of each column."""
    known = [[ratio for ratio in column if ratio] for column in columns]
    return (
        [geometric_mean(ratios) if ratios else None for ratios in known],
        [max(ratios, default=None) for ratios in known],
    )


def layout_names(times: Times) -> list[str]:
    return [work.removesuffix(" print") for work, who in times if who == "bx from dicts"]


def layouts(times: Times) -> list[Row]:
    """Prints the table of descriptions beside binrw, and gives its rows for the chart."""
    names = layout_names(times)
    columns = [[beside(times, f"{name} {way}", OURS, "binrw") for name in names] for way in WAYS]
    columns.append([beside(times, f"{name} print", "bx from dicts", OURS) for name in names])
    means, worst = summary(columns)
    body, bars = [], []
    for name, *ratios in zip(names, *columns, strict=True):
        limits = [*LAYOUTS.get(name, (None, None)), FROM_DICTS]
        peer = " and ".join(f"{times[f'{name} {way}', 'binrw']:.1f}" for way in WAYS)
        body.append([name, peer, *map(judged, ratios, limits)])
        bars.append((f"{name}, beside binrw", list(zip(ratios[:2], limits[:2], strict=True))))
    body.append(["*geometric mean*", "", *map(judged, means, [*MEAN, FROM_DICTS])])
    body.append(["*worst*", "", *map(judged, worst, [None] * 3)])
    table(["Layout", "binrw, ns", "Parse", "Print", "From dicts, to that print"], body)
    return [*bars, ("their geometric mean", list(zip(means[:2], MEAN, strict=True)))]


def compiled(times: Times) -> None:
    """Prints how the compiled contenders do on the layouts."""
    names, body = layout_names(times), []
    for who in ["bx generated", "hand-written", "deku"]:
        columns = [[beside(times, f"{name} {way}", who, "binrw") for name in names] for way in WAYS]
        (means, worst), count = summary(columns), sum(map(bool, columns[0]))
        if count:
            figures = [means[0], worst[0], means[1], worst[1]]
            body.append([who, str(count), *(judged(ratio, None) for ratio in figures)])
    table(["Beside binrw", "Layouts", "Parse, mean", "Worst", "Print, mean", "Worst"], body)


def formats(times: Times) -> list[Row]:
    """Prints the table of bundled formats, and gives its rows for the chart."""
    body, bars = [], []
    for name, (peer, limits) in FORMATS.items():
        ratios = [beside(times, f"{name} {way}", OURS, peer) for way in WAYS]
        body.append([f"`{name}`", peer, *map(judged, ratios, limits)])
        bars.append((f"{name}, beside {peer}", list(zip(ratios, limits, strict=True))))
    table(["Format", "Peer", "Parse", "Print"], body)
    return bars


def others(times: Times) -> None:
    body = [
        [it.label, it.peer, judged(it.ratio(times), it.limit)]
        for it in TARGETS
        if (it.work, it.ours) in times
    ]
    compiling = {who: ns / 1e6 for (work, who), ns in times.items() if work == "compile"}
    for name in dict.fromkeys(["png", max(compiling, key=compiling.__getitem__)]):
        taken = f"{compiling[name]:.1f} ms"
        verdict = taken if compiling[name] <= 1 else f"**{taken}, missed** (1)"
        body.append([f"compiling `{name}`", "", verdict])
    table(["Work", "Beside", "bx's time"], body)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bx", type=Path, help="a release build of the command")
    parser.add_argument("--chart", type=Path, help="write a chart here, as SVG")
    arguments = parser.parse_args()

    times: Times = {(work, who): float(ns) for work, who, ns in bench()}
    for work, ours, peer, theirs in rows(sys.executable, "benches/python/telemetry.py"):
        times[work, "bxpy"], times[work, peer] = float(ours), float(theirs)
    [[document]] = bench("document")
    for who, ns in commands.json_times(arguments.bx, document).items():
        times["JSON command", who] = ns
    for who, ns in commands.gzip_times(arguments.bx).items():
        times["gzip command", who] = ns

    bars = layouts(times)
    compiled(times)
    bars += formats(times)
    others(times)

    body = [
        [f"`bx {name}`", *(f"{figure:.1f} ×" for figure in figures)]
        for name, figures in commands.growth(arguments.bx).items()
    ]
    table(["At ten times the input", "Time", "Memory", "Peak, to the file's size"], body)

    if arguments.chart:
        arguments.chart.write_text(chart(bars), encoding="utf-8")


if __name__ == "__main__":
    main()
