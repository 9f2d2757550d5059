"""Captures and network messages beside dpkt and dnspython."""

import io
import struct

import dns.edns
import dns.message
import dns.rrset
import dns.update
import dpkt
import pytest

HERE, THERE = bytes([10, 0, 0, 1]), bytes([10, 0, 0, 2])


def frame(version, protocol, payload=b"hello, world", source=HERE):
    if protocol == 6:
        segment = dpkt.tcp.TCP(sport=1234, dport=80, seq=7, off=6, opts=b"\2\4\5\xb4", data=payload)
    else:
        segment = dpkt.udp.UDP(sport=1234, dport=53, ulen=8 + len(payload), data=payload)
    if version == 4:
        packet = dpkt.ip.IP(src=source, dst=THERE, p=protocol, data=segment)
    else:
        packet = dpkt.ip6.IP6(src=source * 4, dst=THERE * 4, nxt=protocol, plen=len(segment))
        packet.data, packet.p = segment, protocol
    return bytes(dpkt.ethernet.Ethernet(type=0x800 if version == 4 else 0x86DD, data=packet))


def capture(frames, snap=65535, order="<", link=1):
    header = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, link)
    records = (struct.pack(order + "4I", 1, 2, len(f[:snap]), len(f)) + f[:snap] for f in frames)
    return header + b"".join(records)


def assert_capture_agrees(bx, data):
    """Gives the ports and bytes of each UDP or TCP payload."""
    value, reader = bx.parse("pcap", data), dpkt.pcap.Reader(io.BytesIO(data))
    assert bx.print("pcap", value, like=data) == data
    assert bx.parse("pcap", bx.print("pcap", value)) == value
    payloads = []
    for ours, (time, record) in zip(value["packets"], reader, strict=True):
        assert ours["seconds"] == int(time)
        if reader.datalink() != 1:
            continue
        theirs = dpkt.ethernet.Ethernet(record)
        assert ours["data"]["source"]["$hex"] == theirs.src.hex()
        if isinstance(theirs.data, dpkt.ip.IP):
            assert bytes(ours["data"]["payload"]["source"]) == theirs.data.src
        segment = getattr(theirs.data, "data", None)
        if isinstance(segment, dpkt.tcp.TCP | dpkt.udp.UDP):
            decoded = ours["data"]["payload"]["payload"]
            assert decoded["source_port"] == segment.sport
            assert decoded["payload"]["$hex"] == segment.data.hex()
            payloads.append(({segment.sport, segment.dport}, segment.data))
    return payloads


STACKS = [(4, 6), (4, 17), (6, 6), (6, 17)]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("snap", [65535, 84])
def test_whole_and_cut_packets_are_decoded_and_print_back(bx, order, snap):
    data = capture([frame(*stack, b"x" * 99) for stack in STACKS], snap, order)
    assert len(assert_capture_agrees(bx, data)) == 4
    assert bx.print("pcap", bx.parse("pcap", data)) == data


def test_a_packet_cut_anywhere_prints_back(bx):
    frames = [frame(*stack) for stack in STACKS]
    records = [capture([f], snap)[24:] for f in frames for snap in range(len(f))]
    data = capture([]) + b"".join(records)
    assert bx.print("pcap", bx.parse("pcap", data)) == data


@pytest.mark.parametrize("stack", STACKS)
def test_edits_keep_lengths_and_checksums_right(bx, stack):
    packet, other = ".packets[0].data.payload", bytes([192, 168, 7, 9])
    source = list(other) if stack[0] == 4 else f'{{"$hex":"{other.hex() * 4}"}}'
    data = capture([frame(*stack)])
    edited = bx.set("pcap", data, f'{packet}.payload.payload={{"$hex":"{"61" * 33}"}}')
    assert edited == capture([frame(*stack, b"a" * 33)])
    edited = bx.set("pcap", data, f"{packet}.source={source}")
    assert edited == capture([frame(*stack, source=other)])


def test_sample_captures_and_the_messages_in_them(bx, corpus):
    payloads = [p for path in corpus("pcap") for p in assert_capture_agrees(bx, path.read_bytes())]
    messages = [data for ports, data in payloads if ports & {53, 5353}]
    streams = [data for ports, data in payloads if 1883 in ports]
    assert messages and streams
    for data in messages:
        assert_message_agrees(bx, data)
    for data in streams:
        assert bx.print("mqtt", bx.parse("mqtt", data)) == data


def assert_message_agrees(bx, data):
    value = bx.parse("dns", data)
    assert bx.print("dns", value) == bx.print("dns", value, like=data) == data
    theirs = dpkt.dns.DNS(data)
    assert value["id"] == theirs.id
    assert len(value["questions"]) == len(theirs.qd)
    assert [record["ttl"] for record in value["answers"]] == [record.ttl for record in theirs.an]
    return value


def test_dns_records(bx):
    query = dns.message.make_query(
        "www.example.com", "ANY", options=[dns.edns.ECSOption("1.2.3.0")]
    )
    response = dns.message.make_response(query)
    records = {
        "A": ("1.2.3.4", [1, 2, 3, 4]),
        "AAAA": ("::1", {"$hex": "00" * 15 + "01"}),
        "MX": ("5 mx.example.com.", {"preference": 5, "exchange": ["mx", {"pointer": 16}]}),
        "TXT": ('"a b" "c"', ["a b", "c"]),
        "NS": ("ns.test.", ["ns", "test"]),
        "NULL": (r"\# 2 abcd", {"$hex": "abcd"}),
    }
    for kind, (text, _) in records.items():
        response.answer.append(dns.rrset.from_text("www.example.com.", 60, "IN", kind, text))
    assert_message_agrees(bx, query.to_wire())
    value = assert_message_agrees(bx, response.to_wire())
    assert value["questions"] == [{"name": ["www", "example", "com"], "type": "ANY", "class": "IN"}]
    assert [answer["data"] for answer in value["answers"]] == [data for _, data in records.values()]
    edited = bx.set("dns", response.to_wire(), ".answers[3].data[0]=much longer")
    assert dns.message.from_wire(edited).answer[3][0].strings == (b"much longer", b"c")


def test_dns_pointers_follow_an_edit(bx):
    response = dns.message.make_response(dns.message.make_query("www.example.com", "MX"))
    for name, text in [("www.example.com.", "5 mx.example.com."), ("mx.example.com.", "1 a.b.")]:
        response.answer.append(dns.rrset.from_text(name, 60, "IN", "MX", text))
    edited = dns.message.from_wire(bx.set("dns", response.to_wire(), ".questions[0].name[0]=mail"))
    assert [str(answer.name) for answer in edited.answer] == [
        "mail.example.com.",
        "mx.example.com.",
    ]
    assert str(edited.answer[0][0].exchange) == "mx.example.com."
    done = bx.attempt("set", "dns", "-", "--delete", ".answers[0]", input=response.to_wire())
    assert done.returncode == 1 and b"would be gone" in done.stderr


def test_dns_update(bx):
    update = dns.update.UpdateMessage("example.com.")
    update.replace("host", 300, "A", "10.0.0.1")
    value = bx.parse("dns", update.to_wire())
    assert [record["data"] for record in value["authorities"]] == [None, [10, 0, 0, 1]]
    assert bx.print("dns", value) == update.to_wire()
