"""MessagePack, CBOR and bencode beside their published vectors, msgpack and cbor2."""

import io
import json

import cbor2
import msgpack
import pytest

EDGES = [0, 23, 24, 127, 128, 255, 256, 65535, 65536, 2**32 - 1, 2**32, 2**63 - 1]
DOCUMENT = {
    "numbers": [*EDGES, *(-1 - n for n in EDGES), -32, -33, 2**64 - 1, 0.1, -1e300],
    "text": ["", "é😀", *("x" * n for n in (23, 24, 31, 32, 255, 256, 65536))],
    "bytes": [b"\xff" * n for n in (0, 255, 256, 65536)],
    "lists": [[None, True, False] * n for n in (0, 5, 6, 8)],
    "maps": [{str(i): i for i in range(n)} for n in (0, 15, 16, 24)],
}


def to_json(value):
    if isinstance(value, bytes):
        return {"$hex": value.hex()}
    if isinstance(value, msgpack.ExtType):
        return {"$tag": [value.code, to_json(value.data)]}
    if isinstance(value, list):
        return [to_json(item) for item in value]
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    return value


@pytest.mark.parametrize(("name", "dumps"), [("msgpack", msgpack.packb), ("cbor", cbor2.dumps)])
def test_documents_are_read_and_written_as_the_peer_does(bx, name, dumps):
    assert bx.parse(name, dumps(DOCUMENT)) == to_json(DOCUMENT)
    assert bx.print(name, to_json(DOCUMENT)) == dumps(DOCUMENT)


def test_msgpack_extensions(bx):
    extensions = [msgpack.ExtType(5, b"x" * n) for n in (0, 1, 2, 3, 4, 8, 16, 17, 256, 65536)]
    assert bx.parse("msgpack", msgpack.packb(extensions)) == to_json(extensions)
    assert bx.print("msgpack", to_json(extensions)) == msgpack.packb(extensions)


def test_msgpack_vectors(bx, corpus):
    groups = json.loads(corpus("msgpack")[0].read_text(encoding="utf-8")).values()
    texts = [text for group in groups for case in group for text in case["msgpack"]]
    data = b"\xdc" + len(texts).to_bytes(2, "big") + bytes.fromhex("".join(texts).replace("-", ""))
    value = bx.parse("msgpack", data)
    for ours, theirs in zip(value, msgpack.unpackb(data), strict=True):
        if isinstance(theirs, msgpack.Timestamp):
            theirs = {"$tag": [-1, to_json(theirs.to_bytes())]}
        assert ours == to_json(theirs)
    assert bx.print("msgpack", value, like=data) == data


def test_cbor_vectors(bx, corpus):
    for case in json.loads(corpus("cbor")[0].read_text(encoding="utf-8")):
        data = bytes.fromhex(case["hex"])
        if case["hex"] == "f818":
            assert "32" in bx.refusal("cbor", data)
            continue
        value = bx.parse("cbor", data)
        if isinstance(value, dict) and "$int" in value:
            assert int(value["$int"]) == case["decoded"]
        elif "decoded" in case and data[0] not in b"\xc2\xc3":
            assert value == case["decoded"]
        assert bx.print("cbor", value, like=data) == data
        assert (bx.print("cbor", value) == data) == case["roundtrip"]


def bdecode(stream):
    first = stream.read(1)
    if first == b"e":
        return None
    if first in b"ld":
        items = list(iter(lambda: bdecode(stream), None))
        return items if first == b"l" else dict(zip(items[::2], items[1::2], strict=True))
    digits = b"".join(iter(lambda: stream.read(1), b"e" if first == b"i" else b":"))
    if first == b"i":
        return int(digits)
    string = stream.read(int(first + digits))
    try:
        return string.decode()
    except UnicodeDecodeError:
        return string


def test_torrents(bx, corpus):
    for path in corpus("bencode"):
        data = path.read_bytes()
        value = bx.parse("bencode", data)
        assert value == to_json(bdecode(io.BytesIO(data))), path
        assert bx.print("bencode", value) == bx.print("bencode", value, like=data) == data, path
