"""docs/python.md is run, and the paper's examples in it are tested further."""

import doctest
import re
from pathlib import Path

import construct
import pytest

import bxpy as bx

PAGE = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| `(.+)` \| `(.+)` \| `([0-9a-f ]+)` \|$", PAGE, re.MULTILINE)


@pytest.fixture(scope="module")
def page():
    names = {}
    for block in re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
        exec(block, names)
    return names


def test_the_docstring_is_right():
    failed, tried = doctest.testmod(bx)
    assert tried and not failed


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if not key.startswith("_")}
    return value


@pytest.mark.parametrize(("theirs", "ours", "example"), ROWS, ids=[row[0] for row in ROWS])
def test_a_translation_from_construct(theirs, ours, example):
    peer, data = eval(theirs, dict(vars(construct))), bytes.fromhex(example)
    fmt = bx.Format("main = " + ours.replace(r"\|", "|"))
    value = fmt.parse(data)
    assert value == plain(peer.parse(data))
    assert fmt.print(value) == peer.build(value) == data
    within = bx.Format(f"x = {fmt.source.removeprefix('main = ')}\nmain = {{ first: u8, x: x }}")
    peer = construct.Struct("first" / construct.Byte, "x" / peer)
    assert within.print({"first": 9, "x": value}) == peer.build({"first": 9, "x": value})
    assert within.parse(b"\x09" + data) == {"first": 9, "x": value}


def test_string(page):
    string = page["string"]
    assert string().parse("2 λx") == "λx"
    assert string.parse(string.generate_bytes(1)) == string.generate(1)
    for text, offset in [
        ("7 lambda", 8),
        ("2 abc", 4),
        ("3_", 1),
        ("-1 ", 3),
        ("9" * 15 + " ", 16),
    ]:
        with pytest.raises(bx.ParseError) as caught:
            string.parse(text)
        assert caught.value.offset == offset
    laws = string.laws(["3 SKI", "03 SKI"])
    assert laws and set(laws) == {"sound", "complete", "backward", "forward"}
    assert laws["forward"].counterexample == "03 SKI"


def test_bst(page):
    bst = page["bst"]
    assert len({bst(0, 3).generate(seed) for seed in range(6000)}) == 51
    assert bst(0, 20).check(((None, 1, None), 2, None))
    assert not bst(0, 0).check(((None, 0, None), 0, None))
    assert set(bst(0, 20).laws()) == {"sound", "complete"}
    with pytest.raises(TypeError, match="cannot parse"):
        bst(0, 20).parse(b"")


def test_spine(page):
    spine, labels = page["spine"], list(range(3000))
    assert spine.put([], page["t0"]) is None
    assert spine.get(spine.put(labels, None)) == labels
    assert set(spine.laws([page["t0"], None])) == {"get-put", "put-get"}
    with pytest.raises(TypeError, match="sources"):
        spine.laws()
