"""`arrays=True`, and printing arrays and DataFrames."""

import subprocess
import sys
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import bxpy as bx

# Each field with its type. All but the last few are read without the engine making values.
FIELDS = {
    "u8": "u1",
    "i16be": "i2",
    "u24le": "u4",
    "i40be": "i8",
    "u64be in 5..": "u8",
    "i32le in -5..=900": "i4",
    "f16be": "f2",
    "f32be": "f4",
    "f64le": "f8",
    "bool": "?",
    "bool(u16be)": "?",
    "scaled(i16le, 0.1, offset: -40)": "f8",
    "enum(u8) { a = 7, b = 1 }": "O",
    "enum(i16be) { a = -7, _ }": "O",
    "bytes(3)": "S3",
    "i16be[3]": ("i2", (3,)),
    "varint": "u8",
    "map(u8, it + 1, it - 1)": "i8",
    "prefixed(u8, utf8)": "O",
    "if a > 9 then u8": "O",
    "u8 where it % 2 == 0": "u1",
    "(f32le where true)[2]": ("f4", (2,)),
    "bytes(2) where true": "S2",
}


def unpacked(value):
    """A value with lists for its arrays."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        columns = {name: value[name].tolist() for name in value.dtype.names}
        return [{name: it[row] for name, it in columns.items()} for row in range(len(value))]
    if isinstance(value, dict):
        return {key: unpacked(it) for key, it in value.items()}
    if isinstance(value, list):
        return [unpacked(it) for it in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def outcome(work):
    try:
        return repr(unpacked(work()))
    except bx.ParseError as error:
        return str(error)


@pytest.mark.parametrize(("form", "dtype"), FIELDS.items())
def test_a_column_has_its_true_width_and_the_usual_values(form, dtype):
    fmt = bx.Format(
        f'main = many({{ b"\\xAA", a: u8, x: {form}, pad(1), u8 = 4, '
        "bits(u16be) { on: bool, pad(2), y: i9, z: u4 } }, 1..)"
    )
    for seed in range(8):
        data = fmt.generate_bytes(seed, noisy=True)
        array = fmt.parse(data, arrays=True)
        if dtype[0] == "S" and any(row["x"].endswith(b"\0") for row in fmt.parse(data)):
            assert array["x"].dtype == object
        else:
            assert array.dtype == np.dtype(
                [("a", "u1"), ("x", dtype), ("on", "?"), ("y", "i2"), ("z", "u1")]
            )
        assert repr(unpacked(array)) == repr(fmt.parse(data))
        assert repr(fmt.parse(fmt.print(array))) == repr(fmt.parse(data))
        for at in range(min(len(data), 16)):
            for damaged in (data[:at], data[:at] + b"\xf0" + data[at + 1 :]):
                assert outcome(lambda d=damaged: fmt.parse(d, arrays=True)) == outcome(
                    lambda d=damaged: fmt.parse(d)
                )


@pytest.mark.parametrize(
    "main",
    [
        "{ n: u8 = len(xs), xs: u16be[n], check: u32be = crc32(xs) }",
        "{ xs: counted(u8, u16be), sum: u32be = total(xs, it) }",
        "{ xs: many(u16be, 2..=4), rest: bytes }",
        "{ xs: many(u16be in 9..), rest: bytes }",
        '{ xs: many(u16be in 256..), b"\\0\\0" } | { xs: many(u16be), rest: bytes(1) }',
        "{ xs: prefixed(u8, via(zlib, many(u16be))), tail: u8 }",
        "{ xs: pointer(u8, counted(u8, u16be)) }",
        "{ k: u8 in 0..=1, xs: match k { 0 => many(u16be), _ => many(u16le) } }",
        "{ xs: bitstream(counted(u4, u11)) }",
        "{ xs: many(u16be, until: it < 9) }",
    ],
)
def test_a_list_of_numbers_is_an_array_wherever_it_lies(main):
    fmt = bx.Format(f"main = {main}")
    for seed in range(30):
        data = fmt.generate_bytes(seed)
        value = fmt.parse(data, arrays=True)
        assert value["xs"].dtype == np.uint16 and value["xs"].flags.writeable
        assert unpacked(value) == fmt.parse(data)
        assert fmt.print(value) == fmt.print(fmt.parse(data))


@pytest.mark.parametrize("name", bx.formats())
def test_a_bundled_format_has_the_same_values(name):
    fmt = bx.load(name)
    for seed in range(5):
        data = fmt.generate_bytes(seed, size=6)
        assert fmt.print(fmt.parse(data, arrays=True)) == fmt.print(fmt.parse(data))


def test_the_width_is_that_of_the_arm_taken():
    fmt = bx.Format("main = { w: u8, xs: match w { 8 => many(u8), _ => many(i16le) } }")
    assert [fmt.parse(it, arrays=True)["xs"].dtype for it in (b"\x08ab", b"\x10ab")] == ["u1", "i2"]


@pytest.mark.parametrize("check", ["", ", u8 = sum8(t..=t)"])
def test_many_records_take_little_memory(tmp_path, check):
    fmt, count = bx.Format(f"main = {{ v: u8, rows: many({{ t: u64be{check} }}) }}"), 300_000
    times = np.arange(count, dtype=">u8")
    cells = times.view("u1").reshape(-1, 8)
    rows = np.column_stack([cells, cells.sum(1).astype("u1")]) if check else cells
    (file := tmp_path / "log").write_bytes(b"\7" + rows.tobytes())
    tracemalloc.start()
    value = fmt.parse(file, arrays=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value["v"] == 7 and (value["rows"]["t"] == times).all()
    assert peak < 2 * file.stat().st_size


def test_a_data_frame_is_printed():
    fmt = bx.Format(
        "main = many({ k: enum(u8) { a, b }, v: f32le, s: prefixed(u8, utf8),"
        ' n: if k == "a" then u8 })'
    )
    rows = [{"k": "a", "v": 0.5, "s": "é", "n": 3}, {"k": "b", "v": 1.0, "s": "", "n": None}]
    data = fmt.print(rows)
    assert fmt.print(pd.DataFrame(rows)) == data
    assert fmt.print(pd.DataFrame(fmt.parse(data, arrays=True))[["n", "s", "v", "k"]]) == data
    assert fmt.set(data, {".[0]": fmt.parse(data, arrays=True)[1]}) == fmt.print([rows[1]] * 2)
    with pytest.raises(bx.PrintError, match="`v` is missing"):
        fmt.print(pd.DataFrame(rows).drop(columns="v"))


def test_bytes_of_a_fixed_size_keep_their_nuls():
    fmt = bx.Format("main = many({ id: bytes(2) })")
    assert fmt.print(np.frombuffer(b"a\0bc", [("id", "S2")])) == b"a\0bc"


def test_arrays_go_with_adapters_and_types():
    @dataclass
    class Sound:
        rate: int
        samples: np.ndarray

    sound = bx.Format("main = { rate: u8, samples: many(i16le) }").parse(b"\1\2\0", into=Sound)
    assert sound.samples.tolist() == [2]
    text = "id = u8\nmain = many({ id: id, x: u8 })"
    fmt = bx.Format(text, adapters={"id": bx.Adapter(chr, ord)})
    array = fmt.parse(b"a\1b\2", arrays=True)
    assert array.tolist() == [("a", 1), ("b", 2)] and fmt.print(array) == b"a\1b\2"


def test_numpy_is_optional():
    script = """
import sys
sys.modules["numpy"] = None
import bxpy as bx
fmt = bx.Format("r = u8\\nmain = many(r)", adapters={"r": bx.Adapter(chr, ord)})
assert fmt.print(fmt.parse(b"a", into=list[str])) == b"a"
fmt.parse(b"a", arrays=True)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert "arrays need numpy" in run.stderr.splitlines()[-1]
