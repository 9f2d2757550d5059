import array
import collections
import dataclasses
import enum
import gc
import mmap
import pickle
import random
import types

import numpy
import pytest

import bxpy as bx

LIST = bx.Format("main = { n: u8 = len(xs), xs: u16be[n] }")
JSON, MSGPACK = bx.load("json"), bx.load("msgpack")


def test_input_is_any_buffer_or_text():
    data = b"\x01\x00\x07"
    with mmap.mmap(-1, 3) as mapped:
        mapped.write(data)
        strided = memoryview(b"\x01-\x00-\x07")[::2]
        for buffer in (bytearray(data), strided, mapped, array.array("B", data)):
            assert LIST.parse(buffer) == {"xs": [7]}
    assert JSON.parse('["λ"]') == ["λ"]
    with pytest.raises(TypeError):
        LIST.parse(3)


def test_the_rest_is_text_if_the_input_is():
    assert bx.char.parse_prefix("λμ") == ("λ", "μ")
    assert bx.char.parse_prefix(bytearray(b"ab")) == ("a", b"b")


def test_print_takes_objects_that_stand_for_values():
    @dataclasses.dataclass
    class Record:
        xs: object

    seven = enum.IntEnum("Number", {"seven": 7}).seven
    for xs in ((7,), range(7, 8), numpy.array([7]), [numpy.uint16(7)], [seven]):
        for record in (Record(xs), types.MappingProxyType({"xs": xs})):
            assert LIST.print(record) == b"\x01\x00\x07"
    scalars = [numpy.float32(1.5), numpy.float64(2), numpy.bool_(True), numpy.str_("a")]
    assert repr(JSON.parse(JSON.print(scalars))) == "[1.5, 2.0, True, 'a']"
    assert MSGPACK.print([bytearray(b"a"), memoryview(b"b")]) == MSGPACK.print([b"a", b"b"])
    switch = bx.Format("main = enum(u8) { on = 3 }")
    assert switch.print(enum.Enum("Switch", "on").on) == b"\x03"


def test_fields_have_no_order_and_entries_keep_theirs():
    fmt = bx.Format("main = { a: u8, b: dict(many({ key: char, value: u8 })) }")
    assert fmt.print({"b": {"b": 1, "a": 2}, "a": 3}) == b"\x03b\x01a\x02"
    assert fmt.print({"a": 3, "b": {"a": 2, "b": 1}}, like=b"\x03b\x01a\x02") == b"\x03a\x02b\x01"
    ordered = collections.OrderedDict(a=1, b=2)
    ordered.move_to_end("a")
    assert list(JSON.parse(JSON.print(ordered))) == ["b", "a"]


@pytest.mark.parametrize(
    "value",
    [
        {1: "a", b"b": None, 2.5: [], "$hex": {}},
        bx.Pairs([("a", 1), ("a", 2)]),
        bx.Pairs([(1, "int"), (True, "bool"), (1.0, "float")]),
        bx.Pairs([([1], 2)]),
        {bx.Tag(1, 2): bx.Tag(99, [bx.Tag(100, b"")])},
        [2**64 - 1, -(2**64), -0.0, float("inf"), ""],
    ],
    ids=repr,
)
def test_values_keep_their_kinds(value):
    cbor = bx.load("cbor")
    assert repr(cbor.parse(cbor.print(value))) == repr(value)


@pytest.mark.parametrize(
    ("value", "path", "words"),
    [
        ({"xs": [1, {2}]}, ".xs[1]", "type set is not a value"),
        ({"odd key": [object()]}, '.["odd key"][0]', "type object is not a value"),
        ({"xs": ["\ud800"]}, ".xs[0]", "surrogate"),
        ({"xs": [True]}, ".xs[0]", "true"),
        ({"xs": [2**200]}, ".xs[0]", "160693"),
        ({"xs": [10**5000]}, ".xs[0]", ""),
        ({"xs": bx.Pairs([1])}, ".xs", "a key and a value"),
        ({"xs": [], "ys": []}, ".", "ys"),
        ({}, ".", "xs"),
    ],
    ids=range(9),
)
def test_a_wrong_value_is_told_with_its_place(value, path, words):
    verdict = LIST.check(value)
    assert not verdict and isinstance(verdict.error, bx.PrintError)
    assert verdict.error.path == path and words in verdict.reason


def nested(depth):
    value = []
    for _ in range(depth - 1):
        value = [value]
    return value


def depth_of(value):
    depth = 1
    while value:
        value, depth = value[0], depth + 1
    return depth


def test_a_depth_of_500_works():
    assert depth_of(JSON.parse(JSON.print(nested(500)))) == 500


def test_a_million_nested_lists_are_an_error():
    with pytest.raises(bx.PrintError, match=r"depth limit.*max_depth"):
        JSON.print(nested(10**6))
    with pytest.raises(bx.ParseError, match=r"depth limit.*max_depth"):
        JSON.parse("[" * 10**6)


def test_depth_is_bound_by_the_option_alone():
    deep = MSGPACK.with_options(max_depth=100_000)
    assert depth_of(deep.parse(deep.print(nested(10_000)))) == 10_000


@pytest.mark.parametrize("length", [1, 2, 7])
def test_a_cyclic_value_is_an_error(length):
    first = last = {}
    for _ in range(length - 1):
        last["next"] = last = {}
    last["next"] = (first,)
    unlimited = JSON.with_options(max_depth=2**32 - 1)
    with pytest.raises(bx.PrintError, match="contains itself"):
        unlimited.print([[first]])


def test_a_shared_part_is_no_cycle():
    part = [1]
    assert JSON.parse(JSON.print([part, [part, part]])) == [[1], [[1], [1]]]


def test_field_names_are_made_once(telemetry):
    frame = bytes.fromhex("aa55040000010000")
    (first,), (second,) = telemetry.parse(frame), telemetry.parse(frame)
    assert all(a is b for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("enabled", [False, True])
def test_the_collector_is_left_as_it_was(enabled):
    gc.enable() if enabled else gc.disable()
    assert len(bx.Format("main = many(u8)").parse(bytes(50_000))) == 50_000
    assert gc.isenabled() == enabled


def test_get_and_set():
    data = b"\x02\x00\x07\x01\x00"
    assert (LIST.get(data, ".xs[-1]"), LIST.get(data, ".n")) == (256, 2)
    assert LIST.set(data, {".xs[]": 9}, delete=".xs[0]") == b"\x02\x01\x00\x00\x09"
    with pytest.raises(bx.PathError, match="xs"):
        LIST.get(data, ".ys")
    with pytest.raises(bx.PrintError):
        LIST.set(data, {".xs[0]": -1})
    with pytest.raises(bx.ParseError):
        LIST.set(data[:-1], {".xs[0]": 1})
    with pytest.raises(bx.ConflictError):
        LIST.set(data, {".xs[1]": 1, ".xs[-1]": 2})


def test_a_wrong_description_shows_its_line():
    with pytest.raises(bx.SpecError) as caught:
        bx.Format("main = {\n  a: u9x\n}")
    error = caught.value
    assert (error.line, error.column) == (2, 6) and "a: u9x" in str(error)
    with pytest.raises(bx.SpecError, match="did you mean `png`"):
        bx.load("pngg")


def test_options():
    checked = bx.Format("main = { a: u8, sum: u8 = sum8(a) }\nother = u16be")
    with pytest.raises(bx.ParseError, match="ignore_checksums"):
        checked.parse(b"\x01\x02")
    assert checked.with_options(ignore_checksums=True).parse(b"\x01\x02") == {"a": 1}
    assert checked.with_options(rule="other").parse(b"\x01\x02") == 258
    text = bx.Format("encoding auto\nmain = utf8", encoding="latin-1")
    assert text.parse(b"\xc3\xa9") == text.parse("Ã©") == "Ã©"
    empty = bx.Format('main = ("" -> 1)[1000]', max_steps=10)
    with pytest.raises(bx.ParseError, match="max_steps"):
        empty.parse(b"")
    with pytest.raises(ValueError, match="utf-8"):
        bx.load("json", encoding="ebcdic")
    with pytest.raises(TypeError, match="max_depth"):
        bx.load("json", depth=1)


def test_random_seeds_a_generator_that_has_no_seed():
    random.seed(1)
    first = [JSON.generate_bytes() for _ in range(5)]
    random.seed(1)
    assert [JSON.generate_bytes() for _ in range(5)] == first and len(set(first)) > 1
    with pytest.raises(ValueError):
        JSON.generate(-1)
    with pytest.raises(TypeError, match="integer"):
        JSON.generate(1.5)


def test_laws():
    laws = bx.decimal.laws(["007"], n=50)
    assert laws and laws["backward"].cases > 0 and not laws["forward"]
    ambiguous = bx.Format("main = { a: decimal, b: decimal }").laws(n=50)
    assert not ambiguous and "fails" in repr(ambiguous)
    with pytest.raises(bx.ParseError):
        bx.decimal.laws(["x"], n=0)


def test_shrink():
    data = JSON.print({"a": [1, 2, {"b": "needle"}], "c": "hay"})
    assert JSON.parse(JSON.shrink(data, lambda data: b"needle" in data)) == "needle"
    with pytest.raises(ValueError, match="nothing to shrink"):
        JSON.shrink(data, lambda data: False)
    with pytest.raises(ZeroDivisionError):
        JSON.shrink(data, lambda smaller: smaller == data or 1 / 0)


def test_an_int_enum_is_a_name_for_an_enum_and_else_a_number():
    Mode = enum.IntEnum("Mode", {"off": 0, "ON": 1, "quick": 2, "odd": 9})
    fmt = bx.Format("""
        mode = enum(u8) { off, on, fast, _ }
        modes = dict(counted(u8, { key: u8, value: mode }))
        main = { n: u8, mode: mode, rest: modes, all: many(mode) }
    """)
    value = {"n": Mode.ON, "mode": Mode.ON, "rest": {7: Mode.quick}, "all": list(Mode)}
    data = bytes([1, 1, 1, 7, 2, 0, 1, 2, 9])
    assert fmt.print(value) == fmt.print(value, like=data) == data
    edited = fmt.set(data, {".mode": Mode.off, ".all[0]": Mode.quick, ".n": Mode.odd})
    assert edited == bytes([9, 0, 1, 7, 2, 2, 1, 2, 9])
    closed = bx.Format("main = enum(u8) { off, on }")
    assert closed.print(Mode.off) == b"\0" and not closed.check(Mode.odd)


def test_text_is_encoded_as_the_engine_reads_it():
    for encoding, text in [("shift_jis", "①"), ("cp1047", "[é]"), ("utf-16le", "😀")]:
        assert bx.load("csv", encoding=encoding).parse(f"{text},a\n") == [[text, "a"]]
    with pytest.raises(UnicodeEncodeError):
        bx.load("csv", encoding="shift_jis").parse("¥")


def test_a_kaitai_file_loads_with_its_imports_and_pickles(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/word.ksy").write_text("meta: {id: word}\nseq: [{id: n, type: u2be}]")
    (tmp_path / "top.ksy").write_text(
        "meta: {id: top, imports: [/word]}\nseq: [{id: a, type: word}]"
    )
    top = bx.load(tmp_path / "top.ksy", import_path=tmp_path / "lib")
    (tmp_path / "lib/word.ksy").unlink()
    assert pickle.loads(pickle.dumps(top)).parse(b"\1\0") == {"a": {"n": 256}}


def test_a_dict_whose_keys_name_fields_keeps_its_entries():
    summed = bx.Format("""
        summed = { all: many({ key: ascii(1), value: u8 }, 1..=1)
          u8 = total(all, it.value), return all }
        main = { a: u8, d: dict(summed) }
    """)
    assert summed.print({"a": 1, "d": {"a": 2}}) == b"\x01a\x02\x02"
