"""pcapng beside scapy and dpkt."""

import io
import json
import struct

import dpkt
import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import CookedLinux, Ether
from scapy.utils import PcapNgWriter, RawPcapNgReader, rdpcap

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
DATAGRAM = IP(src="10.0.0.1", dst="10.0.0.2") / UDP(sport=1234, dport=4321) / b"hello"
SEGMENT = IPv6(src="fd00::1", dst="fd00::2") / TCP(sport=1234, dport=4321) / b"hello, world"
FRAME = bytes(ETHER / DATAGRAM)
TIME = 1_700_000_000_123_456


def padded(data):
    return data + bytes(-len(data) % 4)


class Blocks:
    """Blocks in one byte order, for what neither library writes."""

    def __init__(self, order="<"):
        self.order = order

    def pack(self, layout, *values):
        return struct.pack(self.order + layout, *values)

    def block(self, type, body):
        length = self.pack("I", len(padded(body)) + 12)
        return self.pack("I", type) + length + padded(body) + length

    def option(self, type, value):
        return self.pack("HH", type, len(value)) + padded(value)

    def options(self, *pairs):
        return b"".join(self.option(*pair) for pair in pairs) + bytes(4)

    def section(self, options=b"", length=-1):
        return self.block(0x0A0D0D0A, self.pack("IHHq", 0x1A2B3C4D, 1, 0, length) + options)

    def interface(self, link=1, snap=0, options=b""):
        return self.block(1, self.pack("HHI", link, 0, snap) + options)

    def packet(self, data=FRAME, interface=0, options=b"", original=None):
        sizes = len(data), original or len(data)
        head = self.pack("5I", interface, *divmod(TIME, 1 << 32), *sizes)
        return self.block(6, head + padded(data) + options)


LITTLE, BIG = Blocks("<"), Blocks(">")
START = LITTLE.section() + LITTLE.interface()


def restored(bx, data):
    value = bx.sound("pcapng", data)
    assert bx.print("pcapng", value, like=data) == data
    assert bx.sound("pcapng", bx.print("pcapng", value)) == value
    return value


def by_dpkt(writer, frames):
    out = io.BytesIO()
    capture = writer(out)
    for frame in frames:
        capture.writepkt(frame, ts=1.5)
    return out.getvalue()


def test_packets_are_those_of_pcap(bx):
    frames = [FRAME, bytes(ETHER / SEGMENT)]
    blocks = restored(bx, by_dpkt(dpkt.pcapng.Writer, frames))
    classic = bx.sound("pcap", by_dpkt(dpkt.pcap.Writer, frames))["packets"]
    assert [block["data"] for block in blocks[2:]] == [packet["data"] for packet in classic]
    assert [block["timestamp"] for block in blocks[2:]] == [1_500_000] * 2


def test_an_edit_of_scapys_file_is_read_by_scapy(bx, tmp_path):
    path = tmp_path / "scapy.pcapng"
    with PcapNgWriter(str(path)) as writer:
        writer.write([ETHER / DATAGRAM, ETHER / SEGMENT])
    restored(bx, path.read_bytes())
    payload = '.[-1].data.payload.payload.payload={"$hex": "616263"}'
    comment = '.[-1].options[]={"type": "opt_comment", "value": "née"}'
    edited = bx.set("pcapng", path.read_bytes(), payload, comment)
    first, second = rdpcap(io.BytesIO(edited))
    wanted = ETHER / SEGMENT
    wanted.load = b"abc"
    assert (bytes(first), bytes(second)) == (FRAME, bytes(wanted))
    assert second.comments == ["née".encode()]


@pytest.mark.parametrize("blocks", [LITTLE, BIG])
@pytest.mark.parametrize("size", [0, 1, 2, 3, 300])
def test_an_edit_of_any_length_is_read_by_dpkt(bx, blocks, size):
    packet = blocks.packet(options=blocks.options((1, b"kept")))
    data = blocks.section() + blocks.interface() + packet + packet
    edited = bx.set(
        "pcapng", data, f'.[2].data.payload.payload.payload={{"$hex": "{"61" * size}"}}'
    )
    wanted = ETHER / DATAGRAM
    wanted.load = b"a" * size
    assert [frame for _, frame in dpkt.pcapng.Reader(io.BytesIO(edited))] == [bytes(wanted), FRAME]
    assert edited.endswith(packet)


def test_sections_have_their_own_order_and_interfaces(bx):
    cooked = bytes(CookedLinux(proto=0x800) / DATAGRAM)
    data = START + LITTLE.interface(101) + LITTLE.packet(bytes(DATAGRAM), 1) + LITTLE.packet()
    data += BIG.section() + BIG.interface(113) + BIG.interface(147)
    data += BIG.packet(cooked) + BIG.packet(b"abc", 1)
    value = restored(bx, data)
    assert bx.print("pcapng", value) == data
    assert (value[0]["byte_order"], value[5]["byte_order"]) == ("little", "big")
    raw, ethernet, linux, unknown = (block["data"] for block in value if "data" in block)
    assert raw == ethernet["payload"] == linux["payload"] and unknown == {"$hex": "616263"}
    lines = bx.run("parse", "pcapng", "--lines", input=data)
    assert [json.loads(line) for line in lines.splitlines()] == value
    assert bx.run("print", "pcapng", "--lines", input=lines) == data


def test_an_edit_changes_the_byte_order(bx):
    big = BIG.section() + BIG.interface() + BIG.packet()
    assert bx.set("pcapng", START + LITTLE.packet(), ".[0].byte_order=big") == big


@pytest.mark.parametrize("b", [LITTLE, BIG])
def test_every_kind_of_block(bx, b):
    time = b.pack("II", *divmod(TIME, 1 << 32))
    parts = [
        b.section(b.options((4, b"tool\0"))),
        b.interface(1, 44, b.options((9, b"\x09"), (11, b"\0udp"), (0x8001, b"x"))),
        b.packet(FRAME[:44], options=b.options((2, b.pack("I", 1))), original=len(FRAME)),
        b.block(3, b.pack("I", len(FRAME)) + FRAME[:44]),
        b.block(3, b.pack("I", 14) + FRAME[:12] + b"\x88\xb5"),
        b.block(2, b.pack("HH", 0, 7) + time + b.pack("II", 44, len(FRAME)) + FRAME[:44]),
        b.block(4, b.options((1, b"\x0a\0\0\1a.example\0b\0")) + b.options((2, b"dns"))),
        b.block(5, b.pack("I", 0) + time + b.options((2, time), (4, b.pack("Q", 9)))),
        b.block(10, b.pack("II", 0x544C534B, 5) + b"keys\n"),
        b.block(0xBAD, b.pack("I", 32473) + b"mine"),
        b.block(0x80000001, b"else"),
    ]
    value = restored(bx, b"".join(parts))
    section, interface, enhanced, cut, simple, old, names, counts, secrets, custom, other = value
    assert section["options"] == [{"type": "shb_userappl", "value": "tool"}]
    assert interface["options"] == [
        {"type": "if_tsresol", "value": 9},
        {"type": "if_filter", "value": {"type": 0, "data": "udp"}},
        {"type": 0x8001, "value": {"$hex": "78"}},
    ]
    assert enhanced["options"] == [{"type": "epb_flags", "value": 1}]
    assert enhanced["data"] == cut["data"] == old["data"]
    assert enhanced["original_length"] == cut["original_length"] == len(FRAME)
    assert simple["data"]["type"] == 0x88B5 and "original_length" not in simple
    assert (old["drops"], old["timestamp"]) == (7, TIME)
    assert names["records"][0]["value"] == {"address": [10, 0, 0, 1], "names": ["a.example", "b"]}
    assert [option["value"] for option in counts["options"]] == [TIME, 9]
    assert (secrets["secrets_type"], secrets["data"]) == ("tls", "keys\n")
    assert custom == {"type": "custom", "enterprise": 32473, "data": {"$hex": b"mine".hex()}}
    assert other == {"type": 0x80000001, "data": {"$hex": b"else".hex()}}


@pytest.mark.parametrize("b", [LITTLE, BIG])
def test_an_edit_that_outdates_a_sections_length_warns(bx, b):
    body = b.interface() + b.packet()
    data = b.section(length=len(body)) + body
    assert bx.print("pcapng", restored(bx, data + data)) == (b.section() + body) * 2
    done = bx.attempt("set", "pcapng", bx.file(data), "--delete", ".[2]")
    assert done.returncode == 0 and b"length that its header gives" in done.stderr


@pytest.mark.parametrize(
    ("rest", "warning"),
    [
        (LITTLE.packet()[:-9], "ends within a block"),
        (LITTLE.packet()[:5], "ends within a block"),
        (LITTLE.packet(interface=1), "no interface"),
        (LITTLE.packet(original=3), "original length"),
        (LITTLE.interface(snap=20) + LITTLE.packet(interface=1), "snap length"),
        (LITTLE.packet(options=LITTLE.option(1, b"a")), "opt_endofopt"),
        (LITTLE.packet(options=LITTLE.options((1, b"\xff"))), "does not suit its type"),
        (LITTLE.packet(options=LITTLE.options((2, b"a"))), "does not suit its type"),
        (
            LITTLE.packet(options=LITTLE.pack("HH", 1, 99)) + LITTLE.packet(),
            "options are malformed",
        ),
        (LITTLE.block(5, b"tiny") + LITTLE.packet(), "block is malformed"),
    ],
)
def test_flaws_are_read_with_a_warning(bx, rest, warning):
    bx.tolerate("pcapng", START + rest, warning)


def test_damage_is_refused(bx):
    assert "no pcapng file" in bx.refusal("pcapng", by_dpkt(dpkt.pcap.Writer, [FRAME]))
    assert ".[2]" in bx.refusal("pcapng", START + LITTLE.packet()[:-4] + bytes(4) + LITTLE.packet())
    assert ".[2]" in bx.refusal("pcapng", START + LITTLE.block(1, b"tiny"))


def test_generated_files_are_read_by_scapy(bx):
    for data in bx.generate("pcapng", 30):
        blocks = bx.sound("pcapng", data)
        packets = [block for block in blocks if str(block["type"]).endswith("packet")]
        assert len(list(RawPcapNgReader(io.BytesIO(data)))) == len(packets)
