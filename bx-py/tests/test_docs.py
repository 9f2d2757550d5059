"""docs/python.md is run, and the paper's examples in it are tested further."""

import doctest
import hashlib
import ipaddress
import re
from pathlib import Path

import construct
import distributed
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


def test_the_longer_translations_from_construct():
    c, digest = construct, lambda data: hashlib.md5(data).digest()
    address = c.ExprAdapter(c.Int32ub, lambda n, _: ipaddress.ip_address(n), lambda it, _: int(it))
    peer = c.Struct(
        "offset" / c.Byte,
        "bits" / c.BitStruct("n" / c.Nibble, "xs" / c.BitsInteger(6)[c.this.n]),
        "packed" / c.RawCopy(c.Prefixed(c.Byte, c.Compressed(c.Struct("to" / address), "zlib"))),
        "check" / c.Checksum(c.Bytes(16), digest, c.this.packed.data),
        "far" / c.Pointer(c.this.offset, c.Int16ub),
    )
    fmt = bx.Format(
        """
        extern digest(data)
        address = u32be
        main = {
          far: pointer(u8, u16be)
          bits: bitstream(counted(u4, u6))
          packed: prefixed(u8, via(zlib, { to: address }))
          check: bytes(16) = digest(packed..=packed)
        }
        """,
        functions={"digest": digest},
        adapters={"address": bx.Adapter(ipaddress.ip_address, int)},
    )
    value = {"far": 515, "bits": [1, 63], "packed": {"to": ipaddress.ip_address("10.0.0.1")}}
    read = peer.parse(fmt.print(value))
    assert (read.far, read.bits.xs, read.packed.value.to) == (515, [1, 63], value["packed"]["to"])
    assert (
        fmt.parse(peer.build({**read, "offset": 50, "packed": {"value": value["packed"]}})) == value
    )


def test_a_folder_of_logs_becomes_one_frame_on_a_cluster(page, tmp_path):
    fmt = bx.Format(
        "extern check(n)\nip = u32be\nmain = many({ host: ip, n: u8, u8 = check(n) })",
        functions={"check": lambda n: n ^ 0xFF},
        adapters={"ip": bx.Adapter(lambda n: ipaddress.ip_address(n), int)},
    )
    rows = [{"host": ipaddress.ip_address(f"10.0.0.{n}"), "n": n} for n in range(6)]
    for index in range(3):
        (tmp_path / f"{index}.log").write_bytes(fmt.print(rows[2 * index :][:2]))
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(
        n_workers=2, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet
    )
    with cluster, distributed.Client(cluster):
        frame = page["read_logs"](fmt, tmp_path)
        (tmp_path / "3.log").write_bytes(b"\0")
        with pytest.raises(bx.ParseError) as caught:
            page["read_logs"](fmt, tmp_path)
    assert frame.to_dict("records") == [row | {"file": f"{row['n'] // 2}.log"} for row in rows]
    assert (caught.value.kind, caught.value.path) == ("truncated", ".[0].host")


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
