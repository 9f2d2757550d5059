"""`bx emit python`: its modules pass mypy, and hold every value of their formats."""

import dataclasses
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bxpy as bx

AWKWARD = r"""
# A "quoted" summary with a \ in it, which ends in a quote: "
extern same(x)
main = {
  from: u8  # a keyword
  bytes: bytes(1)
  more: bytes(1)
  Kind: enum(u8) { on, "not on", ON, None, _ }
  sign: "+" | "-" | "\n"
  mode: flags(u8) { read, "may write", both = 12 }
  __own: tagged({ tag: u8, value: optional(ascii(1) in "a"..="z") })
  list: counted(u8 in 0..=2, nest)
  any: map(u8, same(it), same(it))
  empty: { "" }
}
nest = counted(u8 in 0..=2, nest)
"""
EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.bx"))


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    """For each description, its format and the file of its types."""
    folder = tmp_path_factory.mktemp("types")
    (folder / "awkward.bx").write_text(AWKWARD)
    found = {}
    for index, name in enumerate([*bx.formats(), *EXAMPLES, folder / "awkward.bx"]):
        call = [sys.executable, "-m", "bxpy", "emit", "python", str(name)]
        (file := folder / f"types{index}.py").write_bytes(subprocess.check_output(call))
        found[Path(name).name] = bx.load(name, functions={"same": lambda it: it}), file
    sys.path.insert(0, str(folder))
    yield found
    sys.path.remove(str(folder))


@pytest.mark.parametrize("name", [*bx.formats(), *(it.name for it in EXAMPLES), "awkward.bx"])
def test_the_types_hold_every_value(modules, name):
    fmt, file = modules[name]
    module = importlib.import_module(file.stem)
    root = getattr(module, re.search(r"into=(\w+)", module.__doc__)[1])
    for seed in range(6):
        data = fmt.generate_bytes(seed, size=6)
        assert fmt.print(fmt.parse(data, into=root)) == fmt.print(fmt.parse(data))


def test_the_types_are_named_like_the_description(modules):
    fmt, file = modules["awkward.bx"]
    module = importlib.import_module(file.stem)
    value = fmt.parse(fmt.generate_bytes(1), into=module.Awkward)
    assert [field.name for field in dataclasses.fields(value)][:2] == ["from_", "bytes"]
    assert isinstance(value.mode, module.Mode) and module.Mode.MAY_WRITE == 2
    assert module.Kind.NOT_ON.value == "not on"


def test_the_types_pass_mypy_and_catch_a_slip(modules):
    _, file = modules["telemetry.bx"]
    (use := file.with_name("use.py")).write_text(
        f"import bxpy, {file.stem} as types\n"
        "frames = bxpy.load('telemetry.bx').parse(b'', into=types.Telemetry)\n"
        "number: int = frames[0].seq\n"
        "text: str = frames[0].seq\n"
    )
    call = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "."]
    said = subprocess.run(call, cwd=use.parent, capture_output=True, text=True, check=False).stdout
    assert re.fullmatch(r"use.py:4: error: Incompatible types.*\n", said), said
