"""Counts what bx does with each format of the Kaitai Struct gallery, beside the reference compiler.

It lists every shortfall, and then prints the table of docs/kaitai.md.
"""

import argparse
import enum
import functools
import json
import os
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import reference

GENERATED = 3
EDITS = 3
NOT_SAMPLES = {".license", ".md", ".py", ".txt"}
# The folders of BX_CORPUS that hold samples of a gallery format.
CORPUS = {"standard_midi_file": "midi"}

Steps = tuple[str | int, ...]


def lengthened(value: Any, steps: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    """Edits that make some text, bytes or list longer."""
    if isinstance(value, dict) and "$hex" in value:
        yield steps, {"$hex": value["$hex"] + "4142"}
    elif isinstance(value, str):
        yield steps, value + "AB"
    elif isinstance(value, dict) and not any(name.startswith("$") for name in value):
        for name, field in value.items():
            yield from lengthened(field, (*steps, name))
    elif isinstance(value, list) and value:
        yield steps, [value[0], *value]
        yield from lengthened(value[0], (*steps, 0))


def follow(value: Any, steps: Steps) -> Any:
    for step in steps:
        value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


def holds(theirs: Any, ours: Any) -> bool:
    """Whether Kaitai reads what was set. The offsets in a list's items may have moved."""
    if isinstance(theirs, list) and isinstance(ours, list):
        return len(theirs) == len(ours)
    return next(reference.differences(theirs, ours), None) is None


@dataclass
class Subject:
    """One format, and the counts that it adds to."""

    command: Path
    ksy: Path
    scratch: Path
    counts: Counter[tuple[str, str]]

    def bx(self, verb: str, *arguments: str | Path) -> subprocess.CompletedProcess[bytes]:
        command = [self.command, verb, self.ksy, *arguments]
        return subprocess.run(command, capture_output=True, check=False)

    def count(self, what: str, fault: str | bytes | None) -> bool:
        self.counts[what, "tried"] += 1
        self.counts[what, "held"] += not fault
        if fault:
            words = fault.decode() if isinstance(fault, bytes) else fault
            print(f"{self.ksy.stem}: {what}: {words.strip().splitlines()[0][:220]}", flush=True)
        return not fault

    def read(self, data: bytes) -> Any:
        return reference.attempt(lambda: reference.reader(self.ksy.stem)(data))

    def disagreement(self, file: Path, theirs: Any) -> str | bytes | None:
        done = self.bx("parse", "--all", file)
        if done.returncode:
            return done.stderr
        fault = next(reference.differences(theirs, json.loads(done.stdout)), None)
        return fault and f"{file.name}: {fault}"

    def sample(self, file: Path) -> None:
        data = file.read_bytes()
        if isinstance(theirs := self.read(data), Exception):
            return
        self.count("samples whose values agree", self.disagreement(file, theirs))
        value = self.scratch / "value.json"
        value.write_bytes(self.bx("parse", file).stdout)
        done = self.bx("print", value, "--like", file)
        fault = None if done.stdout == data else done.stderr or f"{file.name} differs"
        self.count("samples restored byte for byte", fault)
        self.edit(file)

    def generate(self) -> None:
        out = self.scratch / self.ksy.stem
        done = self.bx("generate", "--seed", "1", "-n", str(GENERATED), "--out", out)
        files = [] if done.returncode else sorted(out.iterdir())
        values = [self.read(file.read_bytes()) for file in files]
        errors = [repr(value) for value in values if isinstance(value, Exception)]
        fault = done.stderr if done.returncode else next(iter(errors), None)
        if self.count("formats whose generated files the reference reads", fault):
            faults = map(self.disagreement, files, values)
            self.count(
                "formats whose generated files agree in every instance too",
                next(filter(None, faults), None),
            )
            self.edit(max(files, key=lambda file: file.stat().st_size))

    def edit(self, file: Path) -> None:
        theirs = self.read(file.read_bytes())
        edits = list(lengthened(json.loads(self.bx("parse", file).stdout or "null")))
        edits = [edit for edit in edits if not isinstance(follow(theirs, edit[0]), enum.Enum)]
        for steps, new in edits[:: -(-len(edits) // EDITS) or 1]:
            path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
            if len(edit := f"{path}={json.dumps(new)}") > 100_000:
                continue
            done = self.bx("set", file, edit)
            if done.returncode:
                # The description's line is that of the field, and has its size or its check.
                is_named = done.returncode == 1 and re.search(rb"\.ksy:\d+\)", done.stderr)
                self.count(
                    "refused edits that name a field and its line",
                    None if is_named else done.stderr,
                )
            else:
                found = reference.attempt(functools.partial(follow, self.read(done.stdout), steps))
                fault = None if holds(found, new) else f"{file.name} {path}: {found!r}"
                self.count("edits that the reference reads with the new value", fault)

    def run(self, samples: list[Path]) -> None:
        done = self.bx("import")
        if self.count("formats that load", done.stderr if done.returncode else None):
            self.counts["formats with a derived length or offset", "tried"] += 1
            self.counts["formats with a derived length or offset", "held"] += (
                b" follows " in done.stderr
            )
            self.generate()
            for file in samples:
                self.sample(file)


def samples_of(name: str, samples: Path) -> list[Path]:
    """Other files that are no samples are left out later, when the reference refuses them."""
    files = [file for file in samples.glob(f"*/{name}/*") if file.suffix not in NOT_SAMPLES]
    if corpus := os.environ.get("BX_CORPUS"):
        files += sorted(Path(corpus, CORPUS.get(name, name)).glob("*.*"))[:8]
    return sorted(files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bx", type=Path, help="the command")
    parser.add_argument("modules", type=Path, help="a folder for the reference's modules")
    parser.add_argument("gallery", type=Path, help="a checkout of kaitai_struct_formats")
    parser.add_argument("samples", type=Path, help="a checkout of kaitai_struct_samples")
    parser.add_argument("only", nargs="*", help="the formats to try, if not all")
    arguments = parser.parse_args()

    files = sorted(arguments.gallery.glob("**/*.ksy"))
    reference.compile_all(arguments.gallery, files, arguments.modules)
    counts: Counter[tuple[str, str]] = Counter()
    for ksy in files:
        if ksy.stem in (arguments.only or [ksy.stem]):
            with tempfile.TemporaryDirectory() as scratch:
                subject = Subject(arguments.bx, ksy, Path(scratch), counts)
                subject.run(samples_of(ksy.stem, arguments.samples))
    print("\n| Count | Of | |\n| ---: | ---: | --- |")
    for what in dict.fromkeys(what for what, _ in counts):
        print(f"| {counts[what, 'held']} | {counts[what, 'tried']} | {what} |")


if __name__ == "__main__":
    main()
