"""`into=`, and printing the user's own types."""

import enum
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, Optional, TypedDict

import msgspec
import pytest

import bxpy as bx

LOG = bx.Format("""
    point = { x: i8, y: i8 }
    main = {
      kind: enum(u8) { idle = 1, on_line = 2 }
      mode: flags(u8) { read = 1, write = 2 }
      n: u8 = len(points)
      points: point[n]
      from: optional(ascii(2))
    }
""")
DATA = b"\x02\x03\x01\x05\xffab"


class Kind(enum.Enum):
    IDLE = enum.auto()
    ON_LINE = enum.auto()


class Numbered(enum.IntEnum):
    ASLEEP = 1
    AWAKE = 2


class Mode(enum.Flag):
    READ = 1
    WRITE = 2


class IntMode(enum.IntFlag):
    WRITE = 1
    READ = 2


@dataclass(frozen=True)
class Point:
    x: int
    y: int


@dataclass
class Log:
    kind: Kind
    mode: Mode
    points: list[Point]
    from_: str | None


class TuplePoint(NamedTuple):
    y: int
    x: int


class TupleLog(NamedTuple):
    kind: Numbered
    mode: IntMode
    points: tuple[TuplePoint, ...]
    from_: Optional[str]  # noqa: UP045


class StructPoint(msgspec.Struct):
    x: int
    y: float


class StructLog(msgspec.Struct, kw_only=True):
    kind: Literal["idle", "on_line"]
    mode: dict[str, bool]
    points: "list[StructPoint]"
    from_: object


@pytest.mark.parametrize(
    "value",
    [
        Log(Kind.ON_LINE, Mode.READ | Mode.WRITE, [Point(5, -1)], "ab"),
        TupleLog(Numbered.AWAKE, IntMode(3), (TuplePoint(-1, 5),), "ab"),
        StructLog(
            kind="on_line",
            mode={"read": True, "write": True},
            points=[StructPoint(5, -1)],
            from_="ab",
        ),
    ],
)
def test_a_type_is_built_and_printed(value):
    assert repr(LOG.parse(DATA, into=type(value))) == repr(value)
    assert LOG.parse_prefix(DATA + b"!", into=type(value)) == (value, b"!")
    assert LOG.print(value) == LOG.print(value, like=DATA) == DATA


def test_set_takes_them_too():
    changes = {".mode": Mode.WRITE, ".kind": Kind.IDLE, ".points[0]": TuplePoint(1, 2)}
    assert LOG.set(DATA, changes) == b"\x01\x02\x01\x02\x01ab"
    assert LOG.set(DATA, {".mode": IntMode.WRITE})[1] == 2


def test_flags_keep_bits_that_have_no_name():
    class Same(enum.IntFlag):
        READ = 1
        WRITE = 2

    fmt = LOG.with_options(rule="flags(u8) { read = 1, write = 2 }")
    assert fmt.print(fmt.parse(b"\x81", into=Same)) == b"\x81"
    with pytest.raises(bx.ParseError):
        fmt.parse(b"\x81", into=IntMode)


def test_a_class_may_have_more_fields_if_they_keep_their_defaults():
    @dataclass
    class Marked:
        x: int
        marks: list[str] = field(default_factory=list)

    fmt = bx.Format("main = { x: u8 }")
    assert fmt.print(fmt.parse(b"a", into=Marked)) == b"a"
    with pytest.raises(bx.PrintError, match="marks"):
        fmt.print(Marked(1, ["lost"]))


def test_a_named_tuple_is_still_a_list():
    assert bx.Format("main = i8[2]").print(TuplePoint(1, 2)) == b"\1\2"


@pytest.mark.parametrize(
    ("main", "path", "words"),
    [
        ("many({ x: u8 })", ".[0].y", "Point.y has no default"),
        ("many({ x: u8, y: u8, z: u8 })", ".[0].z", "Point has no field"),
        ("many({ x: u8, y: u8 = x })", ".[0].y", "derived"),
        ("many({ x: f32be, y: u8 })", ".[0].x", "a float, which int cannot"),
        ("many({ x: u8, y: if x > 1 then u8 })", ".[0].y", "None"),
        ("many({ x: enum(u8) { a, _ }, y: u8 })", ".[0].x", "enum"),
        ("{ x: u8, y: u8 }", ".", "a record"),
    ],
)
def test_a_mismatch_is_reported_before_any_data_is_read(main, path, words):
    with pytest.raises(bx.MismatchError, match=words) as caught:
        bx.Format(f"main = {main}").parse(Path("no such file"), into=list[Point])
    assert caught.value.path == path and isinstance(caught.value, TypeError)


def test_a_stream_is_checked_before_it_is_read():
    fmt = bx.Format("main = { v: u8, points: many({ x: i8, y: i8 }) }")
    assert list(fmt.iter_parse(b"\7\1\2", into=Point)) == [{"v": 7}, Point(1, 2)]
    with pytest.raises(bx.MismatchError):
        fmt.iter_parse(b"", into=Log)


@dataclass
class Ping:
    id: int


@dataclass
class Pong:
    id: int


class Message(TypedDict):
    k: int
    body: Ping | Pong | bytes


@dataclass
class Tree:
    label: int
    children: list["Tree"]


def test_unions_go_by_the_arm_and_recursion_by_the_rule():
    fmt = bx.Format("""
        ping = { id: u8 }
        pong = { id: u8 }
        main = many({ k: u8, body: match k { 1 => pong, 2 => ping, _ => bytes(1) } })
    """)
    messages = fmt.parse(b"\1\7\2\7\3\7", into=list[Message])
    assert [it["body"] for it in messages] == [Pong(7), Ping(7), b"\7"]
    fmt = bx.Format("main = { label: u8, children: counted(u8, main) }")
    assert fmt.parse(b"\1\1\2\0", into=Tree) == Tree(1, [Tree(2, [])])


def test_a_document_is_checked_as_it_is_read():
    @dataclass
    class Settings:
        name: str
        origin: Point
        ports: list[int] = field(default_factory=list)

    json = bx.load("json")
    parsed = json.parse('{"origin": {"x": 1, "y": 2}, "name": "a"}', into=Settings)
    assert parsed == Settings("a", Point(1, 2))
    for text, path in [('{"ports": [1, "2"]}', ".ports[1]"), ('{"nmae": 1}', ".nmae"), ("{}", ".")]:
        with pytest.raises(bx.ParseError) as caught:
            json.parse(text, into=Settings)
        assert caught.value.path == path
