"""Where bytes come from: pushes, asyncio, paths and buffers. And the command."""

import asyncio
import mmap
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import bxpy as bx

LOG = bx.Format(r'main = many({ b"\xAA\x55", s: prefixed(u8, utf8), sum: u8 = sum8(s) })')
ITEMS = [{"s": "one"}, {"s": ""}, {"s": "three"}]
DATA = LOG.print(ITEMS)


def test_a_decoder_gives_each_item_with_its_last_byte():
    decoder = LOG.decoder()
    given = [(at, item) for at in range(len(DATA)) for item in decoder.feed(DATA[at : at + 1])]
    assert given == list(zip([6, 10, 19], ITEMS, strict=True))
    assert decoder.finish() == []


def test_a_decoder_gives_the_items_before_an_error():
    decoder = LOG.decoder()
    assert decoder.feed(DATA + b"??") == ITEMS
    with pytest.raises(bx.ParseError) as caught:
        decoder.feed(b"")
    assert caught.value.offset == len(DATA)
    assert LOG.decoder(resync=True).feed(b"??" + DATA) == ITEMS


def test_a_server_gets_each_item_as_it_arrives():
    async def serve(reader, writer):
        try:
            async for item in LOG.aiter_parse(reader):
                writer.write(item["s"].encode() + b"\n")
        except bx.ParseError as error:
            writer.write(error.kind.encode())
        writer.close()

    async def talk():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
            for item in ITEMS:
                writer.write(LOG.print([item]))
                assert await reader.readline() == item["s"].encode() + b"\n"
            writer.write(DATA[:4])
            writer.write_eof()
            assert await reader.read() == b"truncated"
            writer.close()

    asyncio.run(asyncio.wait_for(talk(), 60))


def test_an_asynchronous_iterable_is_a_source():
    async def pieces():
        yield DATA[:3]
        yield DATA[3:]

    async def collect():
        return [item async for item in LOG.aiter_parse(pieces())]

    assert asyncio.run(collect()) == ITEMS


@pytest.mark.parametrize("name", ["png", "json", "msgpack", "gif", "netstring", "cbor", "midi"])
def test_input_that_is_cut_short_is_truncated(name):
    fmt = bx.load(name)
    for seed in range(10):
        data = fmt.generate_bytes(seed, size=4)
        errors = [(at, fmt.check_bytes(data[:at]).error) for at in range(len(data))]
        assert [(at, str(it)) for at, it in errors if it and it.kind != "truncated"] == []


@pytest.mark.parametrize(
    ("main", "data", "kind"),
    [
        ('{ "ab", x: u8 }', b"a", "truncated"),
        ('{ "ab", x: u8 }', b"x", "mismatch"),
        ("u8", b"ab", "left_over"),
        ("u8 in 0..=1", b"a", "range"),
        ("{ a: u8, u8 = sum8(a) }", b"ab", "checksum"),
        ("{ a: prefixed(u8, u32be), rest: bytes }", b"\1abcdef", "length"),
        ("prefixed(u8, u32be)", b"\1a", "length"),
    ],
)
def test_an_error_has_a_kind(main, data, kind):
    assert bx.Format(f"main = {main}").check_bytes(data).error.kind == kind


def test_a_path_is_read(tmp_path):
    (file := tmp_path / "log").write_bytes(DATA)
    assert LOG.parse(file) == ITEMS and LOG.get(file, ".[2].s") == "three"
    assert LOG.set(file, {}) == LOG.print(ITEMS, like=file) == DATA and LOG.check_bytes(file)


def test_a_buffer_is_read_in_place_and_let_go(tmp_path):
    fmt, data = bx.Format("main = { a: u8, pad(4000000) }"), bytes(4_000_001)
    (file := tmp_path / "large").write_bytes(data)
    with (
        file.open("rb") as opened,
        mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
    ):
        for buffer in (bytearray(data), memoryview(data), np.frombuffer(data, "u1"), mapped):
            tracemalloc.start()
            assert fmt.parse(buffer) == {"a": 0}
            assert tracemalloc.get_traced_memory()[1] < 100_000
            tracemalloc.stop()
        with pytest.raises(bx.ParseError):
            LOG.parse(mapped)
    numbers = bx.Format("main = many(u8)")
    assert numbers.parse(memoryview(b"\1\2\3")[::2]) == [1, 3]
    assert numbers.parse(np.array([[1, 2]], "<u2")) == [1, 0, 2, 0]
    assert numbers.parse(bytearray()) == []


def test_the_module_is_the_command(tmp_path):
    def run(*words, input=b""):
        call = [sys.executable, "-m", "bxpy", *map(str, words)]
        done = subprocess.run(call, input=input, capture_output=True, check=False)
        return done.returncode, done.stdout, done.stderr.decode()

    assert run("print", "netstring", input=b'["a"]') == (0, b"1:a,", "")
    assert run("parse", "netstring", input=b"1:a")[0] == 1
    assert b"Usage: bx " in run("--help")[1]
    (file := tmp_path / "f.bx").write_text("extern f(n)\nmain = u8 where f(it)")
    status, _, said = run("parse", file, input=b"a")
    assert status == 2 and "the `bx` command has no functions" in said
