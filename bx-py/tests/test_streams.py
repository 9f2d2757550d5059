import io
import itertools
import os
import socket
import threading
import tracemalloc

import pytest
import serial

import bxpy as bx

WORDS = bx.Format(r'main = many({ b"\xAA", word: prefixed(u8, utf8), return word })')
DATA = WORDS.print(["one", "two"])


def test_any_source_will_do(tmp_path):
    (path := tmp_path / "words").write_bytes(DATA)
    pieces = (DATA[at : at + 1] for at in range(len(DATA)))
    with open(path, "rb", buffering=0) as raw:
        for source in (DATA, bytearray(DATA), io.BytesIO(DATA), path, raw, pieces):
            assert list(WORDS.iter_parse(source)) == ["one", "two"]
    lines = bx.Format("main = many(line(utf8))")
    assert list(lines.iter_parse(io.StringIO("λ\nb\n"))) == ["λ", "b"]


def test_an_item_of_a_pipe_comes_as_soon_as_it_is_complete():
    reader, writer = os.pipe()
    with open(reader, "rb") as source, open(writer, "wb", buffering=0) as sink:
        words = WORDS.iter_parse(source)
        sink.write(DATA[:7])
        assert next(words) == "one"
        sink.write(DATA[7:])
        assert next(words) == "two"
        sink.close()
        assert list(words) == []


def test_an_item_of_a_socket_does_too():
    source, sink = socket.socketpair()
    with source, sink:
        sink.sendall(DATA[:5])
        assert next(WORDS.iter_parse(source)) == "one"


def test_a_serial_port_is_not_asked_for_more_than_it_has_and_may_time_out():
    class Port:
        """As in pyserial. An empty burst is a timeout."""

        def __init__(self, *bursts):
            self.bursts = list(bursts)

        is_open = property(lambda self: bool(self.bursts))
        in_waiting = property(lambda self: len(self.bursts[0]))

        def read(self, size):
            assert size == max(self.in_waiting, 1)
            return self.bursts.pop(0)

    assert list(WORDS.iter_parse(Port(DATA[:3], b"", DATA[3:]))) == ["one", "two"]


def test_the_fields_before_the_list_come_first():
    fmt = bx.Format("main = { n: u8, rows: many(u8[n]) }")
    assert list(fmt.iter_parse(b"\x01ab")) == [{"n": 1}, [97], [98]]
    assert fmt.parse(b"\x01ab") == {"n": 1, "rows": [[97], [98]]}


def test_damage_is_an_error_after_the_good_items():
    words = WORDS.iter_parse(DATA[:-1])
    assert next(words) == "one"
    with pytest.raises(bx.ParseError) as caught:
        next(words)
    assert caught.value.offset >= 5


def test_resync_skips_damage_and_says_what():
    gaps = []
    data = DATA[:5] + b"\xaa\xf0junk" + DATA[5:]
    words = WORDS.iter_parse(
        [data], resync=True, max_item=20, on_skip=lambda *gap: gaps.append(gap)
    )
    assert list(words) == ["one", "two"]
    [(offset, length, error)] = gaps
    assert (offset, length) == (5, 6) and isinstance(error, bx.ParseError)


def test_a_format_that_is_no_stream_is_refused_at_once():
    with pytest.raises(TypeError, match="cannot be streamed"):
        bx.load("json").iter_parse(b"")


def test_an_endless_source_takes_constant_memory():
    words = WORDS.iter_parse(itertools.repeat(WORDS.print(["x" * 200] * 10)))
    tracemalloc.start()
    assert sum(map(len, itertools.islice(words, 10_000))) == 2_000_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def blocking_off(kind):
    """A source that does not block, and the file that writes to it."""
    if kind.startswith("pipe"):
        reader, writer = os.pipe()
        os.set_blocking(reader, False)
        return os.fdopen(reader, kind.split()[1]), os.fdopen(writer, "wb", buffering=0)
    near, far = socket.socketpair()
    near.setblocking(False)
    with far:
        sink = far.makefile("wb", buffering=0)
    if kind == "socket":
        return near, sink
    with near:
        return near.makefile(kind.split()[1]), sink


@pytest.mark.parametrize("kind", ["pipe rb", "pipe r", "file rb", "file rwb", "file r", "socket"])
def test_a_pause_is_not_the_end(kind):
    source, sink = blocking_off(kind)

    def finish():
        with sink:
            sink.write(b"wo\nthree\n")

    with source:
        sink.write(b"one\nt")
        lines = bx.Format('main = many(until("\\n", utf8))').iter_parse(source)
        assert next(lines) == "one"
        threading.Timer(0.05, finish).start()
        assert list(lines) == ["two", "three"]


@pytest.mark.parametrize("timeout", [None, 0, 0.01])
def test_closing_a_serial_port_ends_its_items(timeout):
    master, slave = os.openpty()
    port = serial.Serial(os.ttyname(slave), timeout=timeout)
    os.write(master, DATA)
    words = WORDS.iter_parse(port)
    assert [next(words), next(words)] == ["one", "two"]
    threading.Timer(0.05, port.close).start()
    assert list(words) == []
    os.close(master)
    os.close(slave)
