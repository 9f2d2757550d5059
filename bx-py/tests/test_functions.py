"""`extern` functions and adapters."""

import hashlib
import ipaddress
import pickle
from datetime import datetime, timezone

import pytest
from hypothesis import find

import bxpy as bx


def digest(data):
    return hashlib.sha256(data).digest()[:2]


def turn(data, by):
    return bytes((byte + by) % 256 for byte in data)


def to_time(seconds):
    return datetime.fromtimestamp(seconds, timezone.utc)


def from_time(time):
    return int(time.timestamp())


TIME = bx.Adapter(to_time, from_time)
IP = bx.Adapter(ipaddress.IPv4Address, int)
NOON, HOME = datetime(2020, 1, 1, 12, tzinfo=timezone.utc), ipaddress.IPv4Address("10.0.0.1")

SEALED = bx.Format(
    """
    extern digest(data)
    extern turn(data, by)
    time = u32be
    body = { at: time, name: ascii }
    main = many({
      key: u8
      body: prefixed(u8, via(map(bytes, turn(it, -key), turn(it, key)), body))
      check: bytes(2) = digest(key..=body)
    })
    """,
    functions={"digest": digest, "turn": turn},
    adapters={"time": TIME},
)


def sealed(key, time, name):
    body = turn(from_time(time).to_bytes(4, "big") + name, key)
    return (front := bytes([key, len(body)]) + body) + digest(front)


def test_functions_and_adapters_work_in_every_operation():
    value = [{"key": key, "body": {"at": NOON, "name": "ab"}} for key in (1, 2)]
    data = sealed(1, NOON, b"ab") + sealed(2, NOON, b"ab")
    assert SEALED.parse(data) == list(SEALED.iter_parse([data[:5], data[5:]])) == value
    assert SEALED.print(value) == SEALED.print(value, like=data) == data
    assert SEALED.get(data, ".[-1].body.at") == NOON
    later = NOON.replace(year=2030)
    assert SEALED.set(data, {".[0].body.at": later}) == sealed(1, later, b"ab") + data[10:]
    assert SEALED.set(data[:10], {".[]": value[1]}) == data
    assert SEALED.parse(SEALED.generate_bytes(3)) == SEALED.generate(3) != []
    assert isinstance(find(SEALED.strategy(), bool)[0]["body"]["at"], datetime)
    laws = SEALED.laws([data], n=30)
    assert laws and laws["adapters"].cases == 31
    assert pickle.loads(pickle.dumps(SEALED)).parse(data) == value


def test_a_function_of_bytes_is_a_checksum():
    damaged = sealed(1, NOON, b"ab")[:-1] + b"?"
    with pytest.raises(bx.ParseError) as caught:
        SEALED.parse(damaged)
    assert (caught.value.kind, caught.value.path) == ("checksum", ".[0].check")
    assert SEALED.with_options(ignore_checksums=True).parse(damaged)[0]["key"] == 1


def test_values_of_every_kind_pass_to_a_function_and_back():
    value = {"a": [1, 2.5, None, True], "b": bx.Tag(99, b"x"), "c": {3: "é"}}
    fmt = bx.Format(
        "use cbor\nextern same(x)\nmain = map(cbor, same(it), same(it))",
        functions={"same": lambda x: x},
    )
    assert fmt.parse(fmt.print(value)) == value


@pytest.mark.parametrize("where", ["function", "adapter"])
def test_an_exception_gets_the_path(where):
    def invert(n):
        return 60 // n

    if where == "function":
        text = "extern f(n)\nmain = { h: u8, xs: many({ x: map(u8, f(it), f(it)) }) }"
        fmt = bx.Format(text, functions={"f": invert})
    else:
        text = "r = u8\nmain = { h: u8, xs: many({ x: r }) }"
        fmt = bx.Format(text, adapters={"r": bx.Adapter(invert, invert)})
    for error, work in [
        (bx.ParseError, lambda: fmt.parse(b"\1\2\0")),
        (bx.ParseError, lambda: list(fmt.iter_parse(b"\1\2\0"))),
        (bx.PrintError, lambda: fmt.print({"h": 1, "xs": [{"x": 2}, {"x": 0}]})),
        (bx.PrintError, lambda: fmt.set(b"\1\2\3", {".xs[1].x": 0})),
    ]:
        with pytest.raises(error, match="ZeroDivisionError") as caught:
            work()
        assert caught.value.path == ".xs[1].x"
        assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_only_a_value_error_lets_parsing_try_another_alternative():
    def letter(code):
        return {1: "one", 2: int}[code] if code != 2 else int("two")

    def stop(_):
        raise KeyboardInterrupt

    text = "extern f(n)\nmain = map(u8, f(it), 1) | u8"
    fmt = bx.Format(text, functions={"f": letter})
    assert [fmt.parse(b"\1"), fmt.parse(b"\2")] == ["one", 2]
    with pytest.raises(bx.ParseError, match="KeyError") as caught:
        fmt.parse(b"\3")
    assert caught.value.kind == "function"
    with pytest.raises(bx.ParseError, match="type object is not a value"):
        bx.Format(text, functions={"f": lambda _: object()}).parse(b"\1")
    with pytest.raises(KeyboardInterrupt):
        bx.Format(text, functions={"f": stop}).parse(b"\1")


def test_what_is_missing_is_reported_at_once():
    with pytest.raises(bx.SpecError, match="`f` is not supplied"):
        bx.Format("extern f(n)\nmain = u8 where f(it)")
    with pytest.raises(bx.SpecError, match="did you mean `time`"):
        bx.Format("time = u8\nmain = time", adapters={"times": TIME})
    with pytest.raises(TypeError, match="Adapter"):
        bx.Format("main = u8", adapters={"main": to_time})


@pytest.mark.parametrize(
    "main",
    [
        "{ k: u8, v: match k { 1 => time, 2 => ip, _ => u32be } }",
        "{ k: u8, let low = k & 3, v: if low < 2 then time else if low == 2 then ip else u32be }",
        "{ k: u8, v: pick(k + 1) }\npick(n) = match n { 2 => time, 3 => ip, _ => u32be }",
        "{ k: u8 in 1..=1, v: time } | { k: u8 where it == 2, v: ip } | { k: u8 in 3.., v: u32be }",
    ],
)
def test_the_adapter_is_that_of_the_arm_taken(main):
    text = f"time = u32be\nip = u32be\nmain = many(item)\nitem = {main}"
    fmt = bx.Format(text, adapters={"time": TIME, "ip": IP})
    value = [{"k": 1, "v": NOON}, {"k": 2, "v": HOME}, {"k": 3, "v": 7}]
    data = bx.Format(text).print(
        [{"k": 1, "v": from_time(NOON)}, {"k": 2, "v": int(HOME)}, value[2]]
    )
    assert fmt.parse(data) == list(fmt.iter_parse(data)) == value
    assert fmt.print(value) == data
    assert fmt.get(data, ".[1].v") == HOME
    assert fmt.parse(fmt.set(data, {".[0].v": HOME, ".[0].k": 2}))[0] == value[1]


def test_an_arm_that_the_value_does_not_tell_is_an_error():
    text = 'time = u32be\nmain = { "T", v: time, return v } | { "N", v: u32be, return v }'
    with pytest.raises(bx.ParseError, match="which adapter is meant"):
        bx.Format(text, adapters={"time": TIME}).parse(b"N\0\0\0\1")


def test_the_description_still_sees_the_plain_value():
    text = "ip = u32be\nmain = { to: ip in 1.., via: if to > 9 then ip, n: u8 = to & 255 }"
    fmt = bx.Format(text, adapters={"ip": IP})
    assert fmt.parse(fmt.print({"to": HOME, "via": HOME})) == {"to": HOME, "via": HOME}


def test_adapters_nest_and_reach_imports_dicts_and_headers():
    text = """
        use netstring
        time = u32be
        span = { from: time, to: time }
        entry = { key: netstring.netstring, value: span }
        main = { spans: dict(counted(u8, entry)), log: many(time) }
    """
    adapters = {
        "time": TIME,
        "span": bx.Adapter(
            lambda it: (it["from"], it["to"]), lambda it: {"from": it[0], "to": it[1]}
        ),
        "netstring.netstring": bx.Adapter(str.upper, str.lower),
    }
    fmt, value = bx.Format(text, adapters=adapters), {"spans": {"A": (NOON, NOON)}, "log": [NOON]}
    assert fmt.parse(data := fmt.print(value)) == value
    assert list(fmt.iter_parse(data)) == [{"spans": value["spans"]}, NOON]


def test_an_edit_keeps_what_an_adapter_rounds_off():
    tens = bx.Adapter(lambda n: n // 10, lambda n: n * 10)
    fmt = bx.Format("r = u8\nmain = many(r)", adapters={"r": tens})
    assert fmt.print([1, 7, 3], like=bytes([11, 22, 33])) == bytes([11, 70, 33])
    assert fmt.print([1, 3], like=bytes([11, 22, 33])) == bytes([11, 33])


def test_generating_finds_what_an_adapter_takes_and_laws_find_a_wrong_one():
    fmt = bx.Format("time = u64be\nmain = many(time, 1..)", adapters={"time": TIME})
    assert all(isinstance(fmt.generate(seed)[0], datetime) for seed in range(10))
    wrong = bx.Adapter(lambda n: n + 1, lambda n: n)
    laws = bx.Format("main = u8", adapters={"main": wrong}).laws(n=20)
    assert not laws and not laws["adapters"]


def test_all_adds_what_is_not_in_the_value():
    text = """
        ip = u32be
        main = { n: u8 = len(s), s: utf8(n), ip: view(0, { a: ip }), far: view(9, ip) }
    """
    fmt, warnings = bx.Format(text, adapters={"ip": IP}), []
    seen = {"a": ipaddress.IPv4Address("3.97.98.99")}
    value = fmt.parse(b"\3abc", all=True, on_warning=warnings.append)
    assert value == {"n": 3, "s": "abc", "ip": seen, "far": None}
    assert [warning.path for warning in warnings] == [".far"]
    assert fmt.get(b"\3abc", ".ip.a") == seen["a"]


def test_queries_give_and_take_adapted_values():
    text = """
        time = u32be
        ip = u32be
        main = many({ k: u8, v: match k { 1 => time, 2 => ip, _ => u32be } })
    """
    fmt, plain = bx.Format(text, adapters={"time": TIME, "ip": IP}), bx.Format(text)
    value = [{"k": 1, "v": NOON}, {"k": 2, "v": HOME}, {"k": 2, "v": HOME + 1}]
    data, hosts = fmt.print(value), ".[] | select(.k == 2) | .v"
    assert fmt.get(data, hosts) == [HOME, HOME + 1]
    assert plain.get(data, hosts) == [int(HOME), int(HOME) + 1]
    assert fmt.get(data, hosts, paths=True) == [".[1].v", ".[2].v"]
    assert fmt.get(data, ".[:2]") == [value[:2]]
    assert fmt.get(fmt.set(data, {hosts: HOME + 9}), ".[].v") == [NOON, HOME + 9, HOME + 9]
    assert fmt.parse(fmt.set(data, {".[1:]": value[:1]})) == value[:1] * 2
    assert plain.set(data, {hosts: 0}, delete=".[] | select(.k == 1)") == b"\2\0\0\0\0" * 2
    with pytest.raises(bx.PathError, match="matches nothing"):
        fmt.set(data, {".[] | select(.k == 7) | .v": NOON})


def test_a_path_reaches_an_adapted_entry_of_a_dict():
    text = "ip = u32be\nentry = { key: ascii(2), value: ip }\nmain = dict(many(entry))"
    fmt = bx.Format(text, adapters={"ip": IP, "entry": TIME})
    data = fmt.print(bx.Pairs([("a.", HOME), ("bb", HOME), ("bb", HOME + 1)]))
    assert [fmt.get(data, path) for path in ('.["a."]', ".bb[1]", ".[2]")] == [
        HOME,
        HOME + 1,
        HOME + 1,
    ]
    assert fmt.get(fmt.set(data, {".cc": HOME}), ".cc") == HOME
