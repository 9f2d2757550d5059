"""Runs every benchmark, and prints the targets and all the times as Markdown tables."""

import argparse
import subprocess
import sys
from dataclasses import dataclass
from math import log10
from pathlib import Path

import commands

ROOT = Path(__file__).parents[2]
Times = dict[tuple[str, str], float]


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
    Target("typed parse", "telemetry parse", "bx typed", "winnow", 1.0),
    Target("typed print", "telemetry print", "bx typed", "binrw", 1.0),
    Target("description, parse to a visitor", "telemetry parse", "bx description", "binrw", 1.2),
    Target("description, parse to one value", "telemetry parse", "bx by value", "binrw", None),
    Target("description, print", "telemetry print", "bx description", "binrw", 1.8),
    Target("description, print from dicts", "telemetry print", "bx by value", "binrw", None),
    Target("`msgpack` parse", "msgpack parse", "bx description", "rmpv", 0.7),
    Target("`json` parse", "json parse", "bx description", "serde_json", 0.7),
    Target("`pcap` parse", "pcap parse", "bx description", "etherparse", 1.5),
    Target("`csv` parse", "csv parse", "bx description", "csv", 1.2),
    Target("`json` print", "json print", "bx description", "serde_json", 3.0),
    Target("`msgpack` print", "msgpack print", "bx description", "rmpv", 3.0),
    Target("`csv` print", "csv print", "bx description", "csv", 3.0),
    *(
        Target(f"{layout}, {way}", f"{layout} {way}", "bx description", "binrw", limit)
        for layout in ["fixed records", "nested lists", "tagged varints", "numbers"]
        for way, limit in [("parse", 2.0), ("print", 2.5)]
    ),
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
    return f"{ratio:.2f} ×" if ratio >= 0.1 else f"1/{1 / ratio:.0f} ×"


def table(head: list[str], body: list[list[str]]) -> None:
    for row in [head, ["---"] * len(head), *body]:
        print("|", " | ".join(row), "|")
    print()


def chart(times: Times) -> str:
    """A bar for each target, on a logarithmic scale around the peer's time."""
    middle, decade, height = 620, 110, 24
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="860" height="{height * len(TARGETS) + 50}"'
        ' font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{middle - 8}" y="20" text-anchor="end">← bx takes less time</text>',
        f'<text x="{middle + 8}" y="20">more time →</text>',
    ]
    for index, target in enumerate(TARGETS):
        ratio, y = target.ratio(times), 34 + index * height
        end = middle + decade * log10(ratio)
        label = f"{target.label.replace('`', '')}, beside {target.peer}"
        colour, anchor, gap = ("#2a7f62", "end", -6) if ratio <= 1 else ("#c0563b", "start", 6)
        parts += [
            f'<text x="10" y="{y + 13}">{label}</text>',
            f'<rect x="{min(middle, end):.0f}" y="{y}" width="{abs(end - middle) + 1:.0f}"'
            f' height="17" fill="{colour}"/>',
            f'<text x="{end + gap:.0f}" y="{y + 13}" text-anchor="{anchor}">{speed(ratio)}</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])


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

    body = []
    for target in TARGETS:
        ratio, limit = target.ratio(times), target.limit
        verdict = "" if limit is None else "met" if ratio <= limit else "**missed**"
        body.append(
            [target.label, target.peer, speed(ratio), speed(limit) if limit else "", verdict]
        )
    slowest, name = max((ns, who) for (work, who), ns in times.items() if work == "compile")
    verdict = "met" if slowest < 1e6 else "**missed**"
    body.append(
        [f"compiling `{name}`, the slowest", "", f"{slowest / 1e6:.2f} ms", "1 ms", verdict]
    )
    table(["Path", "Peer", "bx's time", "Target", ""], body)

    works = [work for work in dict.fromkeys(work for work, _ in times) if work != "compile"]
    each = [
        [f"{who} {ns:,.{0 if ns >= 10 else 1}f}" for (of, who), ns in times.items() if of == work]
        for work in works
    ]
    table(
        ["Work", "ns for each item"], [[w, "; ".join(e)] for w, e in zip(works, each, strict=True)]
    )

    body = [
        [f"`bx {name}`", *(f"{figure:.1f} ×" for figure in figures)]
        for name, figures in commands.growth(arguments.bx).items()
    ]
    table(["At ten times the input", "Time", "Memory", "Peak, to the file's size"], body)

    if arguments.chart:
        arguments.chart.write_text(chart(times), encoding="utf-8")


if __name__ == "__main__":
    main()
