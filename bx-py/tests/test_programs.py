import pickle
import zlib

import pytest
from hypothesis import find, given, settings

import bxpy as bx

U8 = bx.Format("main = u8")


@bx.do
def pair(first, second):
    a = yield first.upon(lambda both: both[0])
    b = yield second.upon(lambda both: both[1])
    return (a, b)


def test_any_format_is_a_step():
    both = pair(U8.map(chr).upon(ord), bx.Format("main = counted(u8, u8 in 0..=9)"))
    assert both.parse(b"a\x01\x01") == ("a", [1])
    assert both.print(("a", [1])) == b"a\x01\x01"
    assert both.laws(n=30)
    with pytest.raises(bx.ParseError) as caught:
        both.parse(b"a\x01\xc1")
    error = caught.value
    assert (error.offset, error.path) == (2, ".[0]")


def test_a_format_is_a_lens_on_bytes():
    port = bx.at_key("config").compose(bx.load("json")).compose(bx.at_key("port"))
    files = {"config": b'{ "port" : 80 }'}
    assert port.put(81, files) == {"config": b'{ "port" : 81 }'}
    assert port.get(files) == 80


def test_literals_repeats_and_failures():
    for content in ('a"\\{λ', "\n\0", b"\xff"):
        data = content.encode() if isinstance(content, str) else content
        assert bx.literal(content).print("anything") == data
        assert bx.literal(content).parse(data) is None
    with pytest.raises(bx.PrintError, match="expected 2 items, found 1"):
        U8.repeat(2).print([1])
    assert len(U8.repeat(5000).generate(1)) == 5000
    with pytest.raises(bx.ParseError) as caught:
        pair(U8, bx.fail("no")).parse(b"ab")
    assert caught.value.offset == 1
    assert pair(U8, bx.fail("no")).check((1, 2)).reason == "no"


def test_two_values_for_one_place_conflict():
    a, b = bx.at_key("a"), bx.at_key("b")
    source = {"a": {"a": 0, "b": 0}}
    assert pair(a, a).put((1, 1), source) == {"a": 1}
    assert pair(a.compose(a), a.compose(b)).put((1, 2), source) == {"a": {"a": 1, "b": 2}}
    with pytest.raises(bx.ConflictError):
        pair(a, a).put((1, 2), source)
    with pytest.raises(bx.ConflictError):
        pair(a.compose(b), a).put((1, {}), source)
    with pytest.raises(bx.ConflictError):
        pair(U8, U8).put((1, 2), b"\0")
    assert source == {"a": {"a": 0, "b": 0}}


@pytest.mark.parametrize("kind", [KeyError, ValueError, TypeError, StopIteration])
def test_an_exception_reaches_the_caller_unchanged(kind):
    mine = kind("mine")

    def throw(*_):
        raise mine

    @bx.do
    def block():
        yield U8
        throw()

    calls = [
        lambda: pair(U8, U8.map(throw)).parse(b"ab"),
        lambda: pair(U8, U8.upon(throw)).check((1, 2)),
        lambda: U8.map(throw).laws(),
        lambda: bx.lens(throw, throw).put(1, 2),
    ]
    # Python itself turns a StopIteration in a generator into a RuntimeError.
    for call in calls if kind is StopIteration else [*calls, block.generate]:
        with pytest.raises(kind) as caught:
            call()
        assert caught.value is mine


def test_laws_find_and_shrink_what_is_wrong():
    greedy = pair(bx.decimal, bx.decimal).laws()
    assert not greedy and greedy["backward"].counterexample == (0, 0)
    unsound = bx.in_range(0, 100).map(lambda n: n + 50).laws()
    assert unsound["sound"].counterexample == 101
    incomplete = bx.in_range(0, 9).upon(abs).laws([-1])
    assert incomplete["sound"] and not incomplete["complete"]
    forgetful = bx.lens(lambda source: source[0], lambda value, source: [value]).laws([[1, 2]])
    assert forgetful["put-get"] and not forgetful["get-put"]


def test_endless_recursion_is_an_error():
    @bx.do
    def forever():
        yield forever

    with pytest.raises(bx.ParseError, match="depth limit"):
        forever.parse(b"")


def test_a_block_must_yield_steps():
    with pytest.raises(TypeError, match="yields 7"):
        bx.do(lambda: (yield 7)).parse(b"")
    with pytest.raises(TypeError, match="generator function"):
        bx.do(lambda: 7).parse(b"")


def test_programs_pickle():
    assert pickle.loads(pickle.dumps(pair(bx.literal("-"), U8))).parse(b"-a") == (None, 97)


def smallest(strategy, condition):
    return find(strategy, condition, settings=settings(derandomize=True, max_examples=1000))


def test_a_strategy_shrinks(telemetry):
    def has_a_large_sample(frames):
        return any(max(frame["body"].get("values") or [0]) >= 1000 for frame in frames)

    found = smallest(telemetry.strategy(), has_a_large_sample)
    assert found == [{"kind": 4, "seq": 0, "body": {"values": [1000]}}]
    numbers = pair(bx.in_range(5, 100), bx.in_range(0, 100)).strategy()
    assert smallest(numbers, lambda both: both[1] > 41) == (5, 42)


@pytest.mark.parametrize("name", ["json", "png"])
def test_a_strategy_gives_varied_valid_values(name):
    fmt, seen = bx.load(name), set()

    @settings(derandomize=True, max_examples=50, deadline=None)
    @given(fmt.strategy())
    def collect(value):
        seen.add(fmt.print(value))

    collect()
    assert len(seen) > 15 and max(map(len, seen)) > 30


U32, BLOB = bx.Format("main = u32be"), bx.Format("main = prefixed(u8, bytes)")


@bx.do
def from_what_was_read():
    data = yield BLOB
    if (yield U32.upon(lambda _: zlib.crc32(data))) != zlib.crc32(data):
        return (yield bx.fail("bad checksum"))
    return data


@bx.do
def from_the_value():
    data = yield BLOB.upon(lambda value: value["data"])
    crc = yield U32.upon(lambda value: zlib.crc32(value["data"]))
    if crc != zlib.crc32(data):
        yield bx.fail("bad checksum")
    return {"data": data, "crc": crc}


@pytest.mark.parametrize("program", [from_what_was_read, from_the_value, from_the_value.repeat(3)])
def test_a_checksum_that_upon_computes_is_generated(program):
    files = {program.generate_bytes(seed) for seed in range(20)}
    assert len(files) > 10 and all(program.print(program.parse(file)) == file for file in files)
    assert program.laws(n=20)
    found = find(program.strategy(), lambda value: len(program.print(value)) > 16)
    assert program.check(found)


def test_a_value_that_fails_is_never_generated():
    @bx.do
    def never():
        n = yield U32
        yield bx.fail("never")
        return 1 // (n - n)

    with pytest.raises(bx.Error, match="never"):
        never.generate(1)


def test_a_repetition_names_the_item_at_fault():
    pair = bx.Format("main = { a: u8, b: u8 }")
    grid = bx.Format("main = u8[1]").repeat(2).repeat(2)
    for work, path in [
        (lambda: pair.repeat(3).parse(b"abcde"), ".[2].b"),
        (lambda: pair.repeat(2).print([{"a": 1, "b": 2}, {"a": 300, "b": 2}]), ".[1].a"),
        (lambda: U32.repeat(2).print([1, -1]), ".[1]"),
        (lambda: grid.print([[[1], [2]], [[300], [4]]]), ".[1][0][0]"),
        (lambda: grid.print([[[1], [2]], [[3]]]), ".[1]"),
    ]:
        with pytest.raises(bx.Error) as caught:
            work()
        assert caught.value.path == path
