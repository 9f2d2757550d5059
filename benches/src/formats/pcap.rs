//! A capture of UDP and TCP packets over IPv4 and Ethernet, of about 200 bytes each.

use super::Bundled;
use crate::Dice;
use etherparse::{
    Ipv4Header, LinkHeader, NetHeaders, PacketBuilder, PacketHeaders, TransportHeader,
};

const FILE_HEADER: [u32; 6] = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 0xffff, 1];

/// `PacketHeaders` itself has room for every IPv6 extension, so a list of those would be slow.
#[derive(PartialEq)]
struct Packet {
    time: [u32; 2],
    link: LinkHeader,
    ip: Ipv4Header,
    transport: TransportHeader,
    payload: &'static [u8],
}

type Capture = Vec<Packet>;

pub const PCAP: Bundled = Bundled {
    name: "pcap",
    count: 12_000,
    files: |count| vec![capture(count)],
    compare: |format, count| format.beside(count, "etherparse", parse, print),
};

fn capture(count: usize) -> Vec<u8> {
    let (mut dice, mut file) = (Dice::new(), FILE_HEADER.map(u32::to_le_bytes).concat());
    for second in 0..count as u32 {
        let source = [192, 0, 2, dice.roll(255) as u8];
        let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(source, [192, 0, 2, 1], 64);
        let (port, mut packet) = (1024 + dice.roll(60_000) as u16, Vec::new());
        let payload = vec![second as u8; dice.roll(260) as usize];
        let written = match dice.roll(2) {
            0 => ip.udp(port, 4000).write(&mut packet, &payload),
            _ => ip.tcp(port, 443, second, 512).ack(1).write(&mut packet, &payload),
        };
        written.expect("the packet is small");
        let size = packet.len() as u32;
        file.extend([second, 0, size, size].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

fn parse(file: &'static [u8]) -> Capture {
    let (mut rest, mut capture) = (&file[size_of_val(&FILE_HEADER)..], Vec::new());
    while let Some((record, after)) = rest.split_first_chunk::<16>() {
        let [seconds, fraction, length] =
            [0, 1, 2].map(|word| u32::from_le_bytes(record.as_chunks().0[word]));
        let packet;
        (packet, rest) = after.split_at(length as usize);
        let Ok(PacketHeaders {
            link: Some(link),
            net: Some(NetHeaders::Ipv4(ip, _)),
            transport: Some(transport),
            payload,
            ..
        }) = PacketHeaders::from_ethernet_slice(packet)
        else {
            unreachable!("every packet has these headers")
        };
        capture.push(Packet {
            time: [seconds, fraction],
            link,
            ip,
            transport,
            payload: payload.slice(),
        });
    }
    capture
}

/// Computes the checksums, as bx does.
fn print(capture: &Capture, out: &mut Vec<u8>) {
    out.extend_from_slice(FILE_HEADER.map(u32::to_le_bytes).as_flattened());
    for Packet { time: [seconds, fraction], link, ip, transport, payload } in capture {
        let (mut transport, size) =
            (transport.clone(), link.header_len() as u32 + u32::from(ip.total_len));
        transport.update_checksum_ipv4(ip, payload).expect("the packet is small");
        out.extend_from_slice(
            [*seconds, *fraction, size, size].map(u32::to_le_bytes).as_flattened(),
        );
        let written =
            link.write(out).and_then(|()| ip.write(out)).and_then(|()| transport.write(out));
        written.expect("a vector has room");
        out.extend_from_slice(payload);
    }
}
