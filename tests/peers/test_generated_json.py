"""Python's `json` beside generated, mutated and shrunk JSON."""

import json
import os

import pytest

CASES = int(os.environ.get("BX_CASES", "200"))


def read(text):
    """Objects as tuples of pairs, and floats by their bits."""
    return json.loads(text, object_pairs_hook=tuple, parse_float=lambda text: [float(text).hex()])


def plain(value):
    """A value in bx's JSON form as what it stands for."""
    match value:
        case list():
            return [plain(item) for item in value]
        case (("$pairs", pairs),):
            return tuple((key, plain(item)) for key, item in pairs)
        case (("$int", digits),):
            return int(digits)
        case tuple():
            return tuple((key, plain(item)) for key, item in value)
    return value


def test_python_reads_the_generated_value(bx):
    values = bx.run("generate", "json", "--seed", 1, "-n", CASES, "--json").splitlines()
    for file, value in zip(bx.generate("json", CASES), values, strict=True):
        assert read(file) == plain(read(value)), file


@pytest.mark.parametrize("mutated", [False, True])
def test_python_reads_noisy_and_mutated_files_as_bx_does(bx, mutated):
    original = bx.file(b'{\n  "a": [1, 2.50, {"b": "\\u00e9"}],\n  "c": []\n}\n')
    for file in bx.generate(
        "json", CASES // 4, *(["--from", original] if mutated else ["--noisy"])
    ):
        assert read(file) == plain(read(bx.run("parse", "json", input=file))), file
