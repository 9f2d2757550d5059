//! A capture of UDP and TCP packets over IPv4 and Ethernet.

use crate::telemetry::Digest;
use bx_core::Value;
use bx_core::choice::{Choices, Random};
use etherparse::{PacketBuilder, PacketHeaders, TransportHeader};

const FILE_HEADER: usize = 24;

/// A pcap file of `count` packets of about 200 bytes, always the same.
pub fn capture(count: usize) -> Vec<u8> {
    let mut random = Random::seeded(1);
    let mut roll = move |max: u64| random.roll(max).unwrap_or(0);
    let mut file = [0xa1b2_c3d4_u32, 0x0004_0002, 0, 0, 0xffff, 1].map(u32::to_le_bytes).concat();
    for second in 0..count as u32 {
        let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(
            [192, 0, 2, roll(255) as u8],
            [192, 0, 2, 1],
            64,
        );
        let (port, payload, mut packet) =
            (1024 + roll(60_000) as u16, vec![second as u8; roll(260) as usize], Vec::new());
        let written = match roll(2) {
            0 => ip.udp(port, 4000).write(&mut packet, &payload),
            _ => ip.tcp(port, 443, second, 512).ack(1).write(&mut packet, &payload),
        };
        written.expect("the packet is small");
        file.extend(
            [second, 0, packet.len() as u32, packet.len() as u32].map(u32::to_le_bytes).concat(),
        );
        file.extend(packet);
    }
    file
}

/// Adds each packet's time, port and payload.
pub fn add_value(digest: &mut Digest, capture: &Value<'_>) {
    let mut add = |packet: Value<'_>| {
        let transport = packet.field("data")?.field("payload")?.field("payload")?;
        digest.numbers([
            packet.field("seconds")?.as_int::<u32>()?,
            transport.field("source_port")?.as_int()?,
        ]);
        transport.field("payload")?.as_bytes().map(|payload| digest.utf8(payload))
    };
    capture
        .field("packets")
        .and_then(|packets| packets.items().try_for_each(&mut add))
        .expect("the packets are decoded");
}

/// Likewise with etherparse, which decodes every header into a struct.
pub fn with_etherparse(file: &[u8]) -> Digest {
    let (mut rest, mut digest) = (&file[FILE_HEADER..], Digest::default());
    while let Some((record, after)) = rest.split_first_chunk::<16>() {
        let [seconds, length] = [0, 2].map(|word| u32::from_le_bytes(record.as_chunks().0[word]));
        let packet = PacketHeaders::from_ethernet_slice(&after[..length as usize])
            .expect("the packet is valid");
        let port = match packet.transport {
            Some(TransportHeader::Udp(udp)) => udp.source_port,
            Some(TransportHeader::Tcp(tcp)) => tcp.source_port,
            _ => 0,
        };
        digest.numbers([seconds, port.into()]);
        digest.utf8(packet.payload.slice());
        rest = &after[length as usize..];
    }
    digest
}
