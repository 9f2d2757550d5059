"""Runs each line of the *.jsonl files in this folder as a test of the command, which BX names.

A case's `run` is a shell command, in a folder with its `description` as d.bx and its `hex` or
`text` as in.bin. `expect` has any of these:

- `hex`, `text` or `value`: the output, the last as JSON;
- `status`: the exit status, 0 unless given;
- `says`, `lacks`: words that the output and errors together must have, or must not;
- `warns`: words that standard error must have;
- `same_without`: a line of the description without which the output must be the same.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent
KEYS = {"hex", "text", "value", "status", "says", "lacks", "warns", "same_without"}
CASES = [
    json.loads(line)
    for path in sorted(HERE.glob("*.jsonl"))
    for line in path.read_text("utf-8").splitlines()
]
# The names of cases that are not met yet, one a line.
PENDING = [name for path in HERE.glob("pending.txt") for name in path.read_text().splitlines()]


def attempt(case, description):
    command = shutil.which(os.environ.get("BX", "bx"))
    assert command, "set BX to the path of the command"
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as tools:
        Path(tools, "bx").symlink_to(Path(command).resolve())
        Path(folder, "d.bx").write_text(description, "utf-8")
        data = bytes.fromhex(case["hex"]) if "hex" in case else case.get("text", "").encode()
        Path(folder, "in.bin").write_bytes(data)
        return subprocess.run(
            # The limit only ends a hang.
            ["timeout", "120", "bash", "-o", "pipefail", "-c", case["run"]],
            cwd=folder,
            env={**os.environ, "PATH": tools + os.pathsep + os.environ["PATH"]},
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    if case["name"] in PENDING:
        pytest.skip("pending")
    expect, description = case["expect"], case.get("description", "")
    assert expect.keys() <= KEYS
    done = attempt(case, description)
    said = (done.stdout + done.stderr).decode(errors="replace")
    assert done.returncode == expect.get("status", 0), said
    if "hex" in expect:
        assert done.stdout.hex() == expect["hex"]
    if "text" in expect:
        assert done.stdout == expect["text"].encode()
    if "value" in expect:
        assert json.loads(done.stdout) == expect["value"]
    if "says" in expect:
        assert expect["says"] in said
    if "lacks" in expect:
        assert expect["lacks"] not in said
    if "warns" in expect:
        assert expect["warns"].encode() in done.stderr
    if "same_without" in expect:
        assert attempt(case, description.replace(expect["same_without"], "")).stdout == done.stdout
