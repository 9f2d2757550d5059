"""The wire format beside the protobuf package."""

import io
import json
import struct

import pytest
from google.protobuf import descriptor_pb2, proto, struct_pb2, wrappers_pb2
from google.protobuf.empty_pb2 import Empty
from google.protobuf.unknown_fields import UnknownFieldSet

TYPES = {0: "varint", 1: "i64", 2: "len", 3: "group", 5: "i32"}


def field(number, type, value):
    return {"number": number, "type": type, "value": value}


def flat(fields):
    """The package's reading of fields that it does not know, in the shape of the rule `flat`."""
    shape = {2: lambda data: {"$hex": data.hex()}, 3: flat}
    return [
        field(one.field_number, TYPES[one.wire_type], shape.get(one.wire_type, int)(one.data))
        for one in fields
    ]


def assert_agrees(bx, data):
    theirs = flat(UnknownFieldSet(Empty.FromString(data)))
    assert bx.sound("protobuf", data, "--rule", "flat") == theirs
    value = bx.sound("protobuf", data)
    assert bx.print("protobuf", value) == data
    return value


def test_a_descriptor_is_read_streamed_and_edited(bx):
    data = struct_pb2.DESCRIPTOR.serialized_pb
    value = assert_agrees(bx, data)
    assert value[0] == field(1, "len", "google/protobuf/struct.proto")
    assert value[2]["value"][0] == field(1, "len", "Struct")
    lines = bx.run("parse", "protobuf", "--lines", input=data)
    assert bx.run("print", "protobuf", "--lines", input=lines) == data

    edited = bx.set("protobuf", data, ".[2].value[1].value[0].value=" + "n" * 200)
    wanted = descriptor_pb2.FileDescriptorProto.FromString(data)
    wanted.message_type[0].field[0].name = "n" * 200
    assert descriptor_pb2.FileDescriptorProto.FromString(edited) == wanted


def test_a_large_descriptor_prints_back(bx):
    assert_agrees(bx, descriptor_pb2.DESCRIPTOR.serialized_pb)


@pytest.mark.parametrize(
    ("message", "type", "value"),
    [
        (wrappers_pb2.Int32Value(value=-1), "varint", 2**64 - 1),
        (wrappers_pb2.FloatValue(value=1.5), "i32", 0x3FC00000),
        (wrappers_pb2.DoubleValue(value=1.5), "i64", *struct.unpack("Q", struct.pack("d", 1.5))),
        *(
            (wrappers_pb2.StringValue(value=text), "len", text)
            for text in ["hi", "λ\n", "\nindented", "just text"]
        ),
        (wrappers_pb2.BytesValue(value=b"\xff\0"), "len", {"$hex": "ff00"}),
        # Messages whose bytes are all text.
        (wrappers_pb2.BytesValue(value=b"\n " + b"a" * 32), "len", [field(1, "len", "a" * 32)]),
        (wrappers_pb2.BytesValue(value=b'" ' + b"a" * 32), "len", [field(4, "len", "a" * 32)]),
        # As a message this would print as other bytes.
        (wrappers_pb2.BytesValue(value=b"\x08\x80\0"), "len", {"$hex": "088000"}),
    ],
)
def test_values(bx, message, type, value):
    assert assert_agrees(bx, message.SerializeToString()) == [field(1, type, value)]


def test_groups_and_high_numbers(bx):
    data = bytes.fromhex("0b 13 1801 14 0c f8ffffff0f 02")
    group = field(1, "group", [field(2, "group", [field(3, "varint", 1)])])
    assert assert_agrees(bx, data) == [group, field(2**29 - 1, "varint", 2)]
    (outer, _) = UnknownFieldSet(Empty.FromString(bx.set("protobuf", data, ".[0].number=300")))
    assert outer.field_number == 300 and flat(outer.data) == group["value"]


def test_long_varints_are_kept(bx):
    data = bytes.fromhex("8a00 828000 6869 10 818000")
    value = bx.sound("protobuf", data)
    assert value == [field(1, "len", "hi"), field(2, "varint", 1)]
    assert bx.print("protobuf", value, like=data) == data
    edited = bx.set("protobuf", data, ".[0].value=hello")
    assert edited == data.replace(b"\x82", b"\x85").replace(b"hi", b"hello")
    assert wrappers_pb2.StringValue.FromString(edited).value == "hello"


def test_delimited_messages_stream(bx):
    out = io.BytesIO()
    for text in ["one", "", "three"]:
        proto.serialize_length_prefixed(wrappers_pb2.StringValue(value=text), out)
    lines = bx.run("parse", "protobuf", "--rule", "delimited", "--lines", input=out.getvalue())
    wanted = [[field(1, "len", "one")], [], [field(1, "len", "three")]]
    assert list(map(json.loads, lines.splitlines())) == wanted


@pytest.mark.parametrize("data", ["08", "0001", "0e", "0f", "0c", "0b", "0b14", "0a0561", "0d00"])
def test_both_refuse_damage(bx, data):
    with pytest.raises(Exception, match="parsing"):
        Empty.FromString(bytes.fromhex(data))
    assert "byte" in bx.refusal("protobuf", bytes.fromhex(data))


def test_generated_messages_are_read_by_the_package(bx):
    for data in bx.generate("protobuf", 30):
        assert_agrees(bx, data)
