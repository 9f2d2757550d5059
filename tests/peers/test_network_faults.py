"""Packets that are off their standards, and edits that could make them so, beside scapy, dpkt,
dnspython, amqtt and pymodbus. Packets are only built and read; none is sent."""

import asyncio
import io
import json
import struct
import subprocess
import zlib

import dns.message
import dns.rrset
import dpkt
import pytest
from amqtt.adapters import BufferReader
from amqtt.mqtt import packet_class
from amqtt.mqtt.packet import MQTTFixedHeader
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from scapy.layers import inet, inet6

V4 = inet.IP(src="10.0.0.1", dst="10.0.0.2")
V6 = inet6.IPv6(src="::1", dst="::2")
NEW_SOURCE = {"ipv4": "[10,0,0,9]", "ipv6": json.dumps({"$hex": "00" * 15 + "09"})}
UDP, TCP = inet.UDP(sport=1, dport=2) / b"hello", inet.TCP(sport=1, dport=2) / b"hello"
LINK = bytes(12) + b"\x08\x00"


def capture(*frames, snap=65535, link=1, magic=0xA1B2C3D4, extra=b"", major=2, fraction=0):
    header = struct.pack("<IHHiIII", magic, major, 4, 0, 0, snap, link)
    records = (struct.pack("<4I", 1, fraction, len(f), len(f)) + extra + f for f in frames)
    return header + b"".join(records)


def edit(bx, format, data, *edits):
    return bx.attempt("set", format, bx.file(data), *edits)


FRAME = LINK + bytes(V4 / UDP)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (capture(FRAME, snap=20), "snap length"),
        (capture(FRAME, snap=0), "snap length is 0"),
        (capture(FRAME, major=3), "version"),
        (capture(FRAME, fraction=10**6), "fraction"),
        (capture(FRAME, magic=0xA1B2CD34, extra=b"12345678"), "modified"),
    ],
)
def test_odd_captures_have_the_packets_that_dpkt_finds(bx, data, warning):
    [(_, theirs)] = dpkt.pcap.Reader(io.BytesIO(data))
    [ours] = bx.tolerate("pcap", data, warning)["packets"]
    assert bx.print("ethernet", ours["data"]) == theirs


def test_a_capture_that_ends_within_a_record_keeps_the_others(bx):
    sound = capture(FRAME)
    for cut in (1, 16, 30):
        data = sound + sound[24 : 24 + cut]
        assert bx.tolerate("pcap", data, "ends within") == bx.sound("pcap", sound)
        assert len(bx.run("parse", "pcap", "--lines", input=data).splitlines()) == 2
    assert ".packets[1].length" in bx.refusal("pcap", sound + b"\xff" * 40)


@pytest.mark.parametrize(
    ("frame", "warning"),
    [
        (FRAME[:10], "link header"),
        (FRAME[:20], "IP header"),
        (FRAME[:-1], "IP length"),
        (LINK + bytes(V4 / inet.UDP(len=99)), "UDP length"),
        (LINK + bytes(V4 / inet.TCP(dataofs=2)), "TCP header"),
        (LINK + bytes(V4 / inet.ICMP(chksum=1)), "ICMP checksum"),
        (bytes(12) + b"\0\x09abc", "802.3"),
    ],
)
def test_only_a_cut_excuses_a_layer_that_does_not_decode(bx, frame, warning):
    bx.tolerate("pcap", capture(frame), warning)


def test_cut_and_offloaded_packets_are_sound(bx):
    records = (struct.pack("<4I", 1, 2, n, len(FRAME)) + FRAME[:n] for n in range(len(FRAME)))
    offloaded = LINK + bytes(inet.IP(src="10.0.0.1", dst="10.0.0.2", len=0, chksum=0) / TCP)
    bx.sound("pcap", capture(offloaded) + b"".join(records))


def test_sample_captures_are_sound(bx, corpus):
    for path in corpus("pcap"):
        bx.sound("pcap", path.read_bytes())


@pytest.mark.parametrize(("format", "packet"), [("ipv4", V4 / UDP), ("ipv6", V6 / UDP)])
def test_a_cut_packet_alone_is_read(bx, format, packet):
    value = bx.tolerate(format, bytes(packet)[:-1], "length")
    assert value["payload"]["payload"] == {"$hex": b"hell".hex()}
    assert bx.tolerate("udp", bytes(packet.payload)[:-1], "length") == value["payload"]


def test_a_packet_that_grows_past_the_snap_length_is_warned_of(bx):
    grow = '.packets[0].data={"$hex":"616263"}'
    bx.tolerate("pcap", bx.set("pcap", capture(b"ab", snap=2, link=147), grow), "snap length")
    cut = capture(link=147) + struct.pack("<4I", 1, 0, 1, 2) + b"a"
    bx.tolerate("pcap", bx.set("pcap", cut, grow), "original length")


ROUTE = ["10.1.1.1", "10.2.2.2"]


@pytest.mark.parametrize("segment", [UDP, TCP])
@pytest.mark.parametrize(
    ("options", "covered"),
    [
        ([inet.IPOption_LSRR(routers=ROUTE)], ROUTE[-1]),
        ([inet.IPOption_NOP()] * 3 + [inet.IPOption_SSRR(routers=ROUTE, pointer=8)], ROUTE[-1]),
        ([inet.IPOption_RR(routers=["131.7.4.1"]), inet.IPOption_LSRR(routers=ROUTE)], ROUTE[-1]),
        ([inet.IPOption_LSRR(routers=ROUTE, pointer=12)], "10.0.0.2"),
        ([inet.IPOption_RR(routers=["131.7.4.1", "1.1.1.1"])], "10.0.0.2"),
    ],
)
def test_a_checksum_covers_the_end_of_a_source_route(bx, options, covered, segment):
    def packet(source):
        summed = bytes(inet.IP(src=source, dst=covered) / segment)
        return bytes(
            inet.IP(src=source, dst="10.0.0.2", options=options, proto=summed[9]) / summed[20:]
        )

    data = packet("10.0.0.1")
    assert bx.print("ipv4", bx.sound("ipv4", data)) == data
    assert bx.set("ipv4", data, ".source[3]=9") == packet("10.0.0.9")


@pytest.mark.parametrize("before", [[], [inet6.IPv6ExtHdrHopByHop()]])
def test_an_icmpv6_checksum_follows_the_addresses(bx, before):
    def packet(source):
        packet = inet6.IPv6(src=source, dst="::2")
        for layer in [*before, inet6.ICMPv6EchoRequest(data=b"odd")]:
            packet /= layer
        return bytes(packet)

    assert bx.set("ipv6", packet("::1"), f".source={NEW_SOURCE['ipv6']}") == packet("::9")
    bx.tolerate("ipv6", packet("::1")[:-1] + b"x", "ICMPv6 checksum")


@pytest.mark.parametrize("segment", [UDP, TCP, inet6.ICMPv6EchoRequest()])
@pytest.mark.parametrize(
    "header",
    [
        inet6.IPv6ExtHdrRouting(addresses=["::5", "::6"]),
        inet6.IPv6ExtHdrRouting(addresses=["::5"], segleft=0),
        inet6.IPv6ExtHdrSegmentRouting(addresses=["::5", "::2"]),
    ],
)
def test_a_checksum_after_a_routing_header_is_watched(bx, header, segment):
    data = bytes(V6 / header / segment)
    bx.sound("ipv6", data)
    bx.tolerate("ipv6", bx.set("ipv6", data, f".source={NEW_SOURCE['ipv6']}"), "checksum")


@pytest.mark.parametrize("segment", [UDP, TCP])
def test_an_edit_does_not_leave_the_checksum_of_a_fragment_behind(bx, segment):
    four = bytes(inet.fragment(V4 / segment / bytes(99), 48)[0])
    six = bytes(inet6.fragment6(V6 / inet6.IPv6ExtHdrFragment() / segment / bytes(99), 96)[0])
    for format, data, harmless in [("ipv4", four, ".ttl=1"), ("ipv6", six, ".hop_limit=1")]:
        assert bx.print(format, bx.sound(format, data)) == data
        done = edit(bx, format, data, f".source={NEW_SOURCE[format]}")
        assert (done.returncode, b"checksum" in done.stderr) == (1, True), done.stderr
        assert edit(bx, format, data, harmless).stderr == b""
    assert edit(bx, "ipv4", four, ".payload.source_port=7").returncode == 1
    assert edit(bx, "ipv4", four, ".payload.source_port=7", ".payload.checksum=7").stderr == b""


def test_an_edit_does_not_leave_a_frame_check_sequence_behind(bx):
    data = FRAME + struct.pack("<I", zlib.crc32(FRAME))
    assert b"frame check sequence" in edit(bx, "ethernet", data, ".payload.ttl=1").stderr
    edited = bx.set("ethernet", FRAME, ".payload.ttl=1")
    assert bx.set("ethernet", data, ".payload.ttl=1", '.trailer={"$hex":""}') == edited
    assert bx.set("ethernet", FRAME + bytes(9), ".payload.ttl=1") == edited + bytes(9)


def response(*records):
    message = dns.message.make_response(dns.message.make_query("a.test.", "A", id=1))
    message.answer += [dns.rrset.from_text("a.test.", 60, *record) for record in records]
    return message.to_wire()


ANSWERS = response(("IN", "A", "1.2.3.4"), ("IN", "TXT", "text"))


def test_bytes_after_a_dns_message(bx):
    assert len(dns.message.from_wire(ANSWERS + b"\0\0", ignore_trailing=True).answer) == 2
    assert bx.tolerate("dns", ANSWERS + b"\0\0", "left out") == bx.sound("dns", ANSWERS)


@pytest.mark.parametrize("cut", [1, 17])
def test_a_truncated_dns_message_keeps_its_whole_records(bx, cut):
    data = ANSWERS[:2] + bytes([ANSWERS[2] | 2]) + ANSWERS[3:-cut]
    value = bx.tolerate("dns", data, "truncated")
    theirs = dns.message.from_wire(data, continue_on_error=True)
    assert len(value["answers"]) == len(theirs.answer) == 1
    assert dns.message.from_wire(bx.print("dns", value)).answer == theirs.answer
    bx.refusal("dns", ANSWERS[:-cut])


@pytest.mark.parametrize(
    ("type", "data"), [(1, b"abc"), (1, b"abcde"), (28, b"abcd"), (16, b"text"), (15, b"\0")]
)
def test_dns_data_that_does_not_suit_its_type_stays_bytes(bx, type, data):
    record = b"\xc0\x0c" + struct.pack(">HHIH", type, 1, 60, len(data)) + data
    value = bx.tolerate("dns", ANSWERS[:7] + b"\3" + ANSWERS[8:] + record, "does not suit")
    assert value["answers"][2]["data"] == {"$hex": data.hex()}


def test_a_chaosnet_address_is_sound(bx):
    bx.sound("dns", response(("CH", "A", "b.test. 177")))


def amqtt_reads(data):
    async def read():
        reader = BufferReader(data)
        header = await MQTTFixedHeader.from_stream(reader)
        return await packet_class(header).from_stream(reader, fixed_header=header)

    return asyncio.run(read())


def mqtt(first, *parts):
    body = b"".join(
        struct.pack(">H", len(part)) + part.encode("latin-1") if isinstance(part, str) else part
        for part in parts
    )
    return bytes([first, len(body)]) + body


def connect(flags, *parts):
    return mqtt(0x10, "MQTT", bytes([4, flags, 0, 60]), *parts)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (connect(0x0A, "c"), "no will"),
        (connect(0x22, "c"), "no will"),
        (connect(0x42, "c", "secret"), "user name"),
        (connect(0x03, "c"), "reserved"),
        (connect(0x00, ""), "client id"),
        (connect(0x02, "a\0"), "NUL"),
        (connect(0x06, "c", "a/#", ""), "topic"),
        (mqtt(0x20, b"\1\5"), "session"),
        (mqtt(0x20, b"\2\0"), "reserved"),
        (mqtt(0x38, "t"), "duplicate"),
        (mqtt(0x32, "t", b"\0\0"), "id"),
        *((mqtt(0x30, topic), "topic") for topic in ["", "a\0", "\xe9"]),
        *((mqtt(0x82, b"\0\1", f, b"\0"), "filter") for f in ["", "a+", "+a", "#/a", "a#", "++"]),
        (mqtt(0x80, b"\0\1", "t", b"\0"), "flags"),
        (mqtt(0x42, b"\0\1"), "flags"),
        (mqtt(0x60, b"\0\1"), "flags"),
        (mqtt(0x90, b"\0\1\3"), "QoS"),
    ],
)
def test_mqtt_packets_that_break_a_rule(bx, data, warning):
    [packet] = bx.tolerate("mqtt", data, warning)
    assert type(amqtt_reads(data)).__name__.lower() == packet["type"] + "packet"


def test_mqtt_wildcards_have_their_places(bx):
    for topic in ("a/+", "#"):
        bx.tolerate("mqtt", bx.set("mqtt", mqtt(0x30, "t"), f".[0].topic={topic}"), "topic")
    filters = ["#", "+", "+/+", "/+/#", "a/+/b", "a//", "$SYS/#"]
    bx.sound("mqtt", mqtt(0xA2, b"\0\1", *filters))


def test_generated_mqtt_keeps_the_rules(bx):
    stream = b"".join(bx.generate("mqtt", 60))
    connects = [p for p in bx.sound("mqtt", stream) if p["type"] == "connect"]
    assert len(connects) > 20
    for packet in connects:
        theirs = amqtt_reads(bx.print("mqtt", [packet]))
        assert theirs.will_flag or not (theirs.will_qos or theirs.will_retain_flag)
        assert theirs.username_flag or not theirs.password_flag


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_a_stray_mqtt_byte_is_named(bx, byte):
    assert "no packet starts with this byte" in bx.refusal("mqtt", b"\xc0\0" + byte + b"\0")


def modbus(text):
    body = bytes.fromhex(text)
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


READ = modbus("11 03 006b 0003")


def test_odd_modbus_data(bx):
    toggle = modbus("01 05 0000 5500")
    assert FramerRTU(DecodePDU(True)).handleFrame(toggle, 0, 0)[1].address == 0
    assert bx.tolerate("modbus-rtu", toggle, "coil")["data"] == {"address": 0, "value": 0x5500}
    assert (
        bx.tolerate("modbus-rtu", modbus("01 03 0000 0100"), "suit")["data"]["$hex"] == "00000100"
    )
    bx.tolerate("modbus-rtu", modbus("01 41" + "00" * 253), "256 bytes")


def test_any_unknown_modbus_function_is_read_within_a_stream(bx, tmp_path):
    (tmp_path / "bus.bx").write_text('use "modbus-rtu.bx" as m\nmain = many(m.request)')
    (tmp_path / "modbus-rtu.bx").write_bytes(bx.run("formats", "modbus-rtu"))
    # One of these has a CRC that ends in 0, so that its first bytes are a frame too.
    datas = ["", "00" * 252, *(f"07{byte:02x}" for byte in range(256))]
    frames = [modbus("01 41" + data) for data in datas]
    assert any(frame[-1] == 0 for frame in frames)
    items = bx.parse(tmp_path / "bus.bx", b"".join(frames))
    assert [item["data"]["$hex"] for item in items] == datas

    command = [bx.command, "parse", tmp_path / "bus.bx", "--lines", "--resync"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as live:
        for data, first in [(frames[0] + READ, 65), (b"\1\x41noise" + READ * 70, 3)]:
            live.stdin.write(data)
            live.stdin.flush()
            lines = [json.loads(live.stdout.readline()) for _ in range(2)]
            assert lines[0]["function"] == {65: 65, 3: "read_holding_registers"}[first]
            assert lines[1]["data"] == {"address": 107, "count": 3}
        live.communicate()
