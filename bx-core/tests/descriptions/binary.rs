//! The bundled binary formats, on bytes written out from their standards.

use crate::support::{Subject, corpus, unhex};
use bx_core::laws::description::Checker;

/// A format, canonical bytes in hex, and their value.
const CANONICAL: &[(&str, &str, &str)] = &[
    ("msgpack", "82 a161 93 7f e0 ccff a162 c0", r#"{"a":[127,-32,255],"b":null}"#),
    ("msgpack", "92 ca3fc00000 cb3fb999999999999a", "[1.5,0.1]"),
    ("msgpack", "81 01 d5ff0102", r#"{"$pairs":[[1,{"$tag":[-1,{"$hex":"0102"}]}]]}"#),
    ("cbor", "a1 6161 84 17 1818 3863 f93e00", r#"{"a":[23,24,-100,1.5]}"#),
    ("cbor", "3bffffffffffffffff", r#"{"$int":"-18446744073709551616"}"#),
    ("cbor", "82 c101 f7", r#"[{"$tag":[1,1]},{"$tag":["simple",23]}]"#),
    ("bencode", "64 313a61 6c 692d3765 313aff 303a 65 65", r#"{"a":[-7,{"$hex":"ff"},""]}"#),
    (
        "udp",
        "0035 1000 000a abcd 6869",
        r#"{"source_port":53,"destination_port":4096,"checksum":43981,"payload":{"$hex":"6869"}}"#,
    ),
    (
        "mqtt",
        "32 07 000174 0009 6869 e000",
        r#"[{"type":"publish","duplicate":false,"qos":1,"retain":false,"topic":"t","id":9,
            "payload":"hi"},{"type":"disconnect"}]"#,
    ),
    (
        "mqtt",
        "10 17 00044d515454 04 ce 003c 000163 000177 0000 000175 0000",
        r#"[{"type":"connect","protocol":"MQTT","level":4,"will_retain":false,"will_qos":1,
            "clean_session":true,"keep_alive":60,"client_id":"c",
            "will":{"topic":"w","payload":""},"username":"u","password":""}]"#,
    ),
    (
        "mqtt",
        "82 06 0001 000123 02 90 04 0001 0280 62 02 0005",
        r##"[{"type":"subscribe","id":1,"subscriptions":[{"topic":"#","qos":2}]},
            {"type":"suback","id":1,"granted":[2,"failure"]},{"type":"pubrel","id":5}]"##,
    ),
    (
        "modbus-rtu",
        "11 03 006b 0003 7687",
        r#"{"unit":17,"function":"read_holding_registers","data":{"address":107,"count":3}}"#,
    ),
    (
        "modbus-rtu",
        "11 03 06 ae41 5652 4340 49ad",
        r#"{"unit":17,"function":"read_holding_registers","data":{"registers":[44609,22098,17216]}}"#,
    ),
    (
        "modbus-rtu",
        "11 10 0001 0002 04 000a 0102 c6f0",
        r#"{"unit":17,"function":"write_registers","data":{"address":1,"registers":[10,258]}}"#,
    ),
    (
        "modbus-rtu",
        "0a 81 02 b053",
        r#"{"unit":10,"function":"read_coils","exception":"illegal_data_address"}"#,
    ),
];

/// A format, bytes in hex, a path, and the value there.
const FIELDS: &[(&str, &str, &str, &str)] = &[
    ("msgpack", "dc0001 d3ffffffffffffffff", ".", "[-1]"),
    ("cbor", "bf 7f 6161 6162 ff 9f 5f 4101 40 ff ff ff", ".ab", r#"[{"$hex":"01"}]"#),
    ("gif", GIF, ".palette", "[[0,0,0],[255,255,255]]"),
    ("gif", GIF, ".blocks[0].text", r#""abc""#),
    ("gif", GIF, ".blocks[1].data", r#"{"$hex":"4401"}"#),
    ("bmp", BMP, ".height", "-1"),
    ("bmp", BMP, ".palette[1].red", "3"),
    ("dns", DNS, ".answers[0].data", r#"["b",{"pointer":12}]"#),
    ("ipv4", IPV4, ".payload.payload", r#"{"$hex":"6869"}"#),
];

const GIF: &str = "474946383961 0100 0100 80 00 00 000000 ffffff 21fe 0161 026263 00 \
    2c 0000 0000 0100 0100 00 02 024401 00 3b";
const BMP: &str = "424d 42000000 00000000 3e000000 28000000 01000000 ffffffff 0100 0100 00000000 \
    00000000 00000000 00000000 00000000 00000000 00000000 01020300 80000000";
const DNS: &str = "0001 8180 0001 0001 0000 0000 016100 0005 0001 \
    c00c 0005 0001 0000003c 0004 0162c00c";
/// Both its checksums are left to the network card.
const IPV4: &str = "4500 001e 0000 0000 4011 0000 0a000001 0a000002 0001 0002 000a 1234 6869";

/// A format, bytes in hex, and what the message says.
const REFUSED: &[(&str, &str, &str)] = &[
    ("msgpack", "91 c1", r#"byte 1: .[0]: b"\xc1" starts none"#),
    ("msgpack", "a3 61", "expected 3 bytes, found only 1"),
    ("cbor", "19 01", "expected 2 bytes, found only 1"),
    ("dns", "0001 0100 0001 0000 0000 0000 036162", "expected 3 bytes, found only 2"),
    ("cbor", "f818", "32"),
    ("cbor", "5f 6161 ff", "byte 1"),
    ("bencode", "64 693165 693165 65", "byte 1"),
    ("modbus-rtu", "11 03 006b 0003 7688", "checksum"),
    ("mqtt", "30 09 000174 68", "found only"),
    ("mqtt", "10 0d 00044d515454 05 02 003c 00 0000", "level"),
    ("dns", "0001 0100 0001 0000 0000 0000 c00c 0001 0001", "nothing to point to"),
    ("mqtt", "36 03 000174", "a QoS is 0, 1 or 2"),
    ("pcap", "0a0d0d0a 1c000000", "pcapng"),
];

#[test]
fn canonical_bytes_go_both_ways() {
    for &(name, hex, value) in CANONICAL {
        Subject::load(name).assert_both(unhex(hex), value);
    }
}

#[test]
fn other_layouts_come_back_and_cut_files_are_refused() {
    for &(name, hex, path, value) in FIELDS {
        let (subject, bytes) = (Subject::load(name), unhex(hex));
        assert_eq!(subject.get(&bytes, path).unwrap(), value);
        assert_eq!(subject.print_like(&subject.parse(&bytes).unwrap(), &bytes).unwrap(), bytes);
        // A GIF may lack its last two bytes, a BMP its last padding, a packet all but its header.
        let needed = match name {
            "gif" => bytes.len() - 2,
            "bmp" => bytes.len() - 3,
            "ipv4" => 20,
            _ => bytes.len(),
        };
        assert_eq!((0..).find(|&len| subject.parse(&bytes[..len]).is_ok()), Some(needed), "{name}");
    }
}

#[test]
fn invalid_bytes_are_refused_with_their_cause() {
    for &(name, hex, cause) in REFUSED {
        let error = Subject::load(name).parse(unhex(hex)).unwrap_err().to_string();
        assert!(error.contains(cause), "{name} {hex}: {error}");
    }
}

#[test]
fn an_offloaded_checksum_stays_until_its_inputs_change() {
    let (ipv4, packet) = (Subject::load("ipv4"), unhex(IPV4));
    let edits = [
        (".ttl=63", "4500 001e 0000 0000 3f11 67cd 0a000001 0a000002 0001 0002 000a 1234 6869"),
        (
            ".payload.source_port=3",
            "4500 001e 0000 0000 4011 0000 0a000001 0a000002 0003 0002 000a 8369 6869",
        ),
        (
            ".source[3]=9",
            "4500 001e 0000 0000 4011 66c5 0a000009 0a000002 0001 0002 000a 8363 6869",
        ),
    ];
    for (edit, expected) in edits {
        ipv4.assert_edit(&packet, &[edit], unhex(expected));
    }
}

#[test]
fn a_packet_cut_anywhere_prints_back() {
    let pcap = Subject::load("pcap");
    let ipv4 = Subject::load("ipv4");
    let packet = ipv4.print(&ipv4.parse(unhex(IPV4)).unwrap()).unwrap();
    let frame = [unhex("ffffffffffff 020000000001 8100 0005 0800"), packet, vec![0; 3]].concat();
    let mut file = unhex("a1b23c4d 0002 0004 00000000 00000000 0000ffff 00000001");
    for len in 0..=frame.len() {
        file.extend([1, 2, len as u32, frame.len() as u32].map(u32::to_be_bytes).concat());
        file.extend(&frame[..len]);
    }
    assert_eq!(pcap.print(&pcap.parse(&file).unwrap()).unwrap(), file);
    assert_eq!(pcap.get(&file, ".packets[47].data.payload.payload.source_port").unwrap(), "1");
    assert_eq!(pcap.get(&file, ".packets[-1].data.vlans[0].id").unwrap(), "5");
}

fn song(events: &str) -> Vec<u8> {
    let events = [unhex(events), unhex("00ff2f00")].concat();
    let header = b"MThd\0\0\0\x06\0\0\0\x01\0\x60XFIH\0\0\0\x01!MTrk";
    [header, &(events.len() as u32).to_be_bytes()[..], &events].concat()
}

#[test]
fn running_status_survives_edits() {
    let (midi, original) = (Subject::load("midi"), song("00903c40 013e40 024040"));
    for (edit, events) in [
        (".tracks[0].events[1].note=1", "00903c40 010140 024040"),
        (".tracks[0].events[0]", "01903e40 024040"),
        (".tracks[0].events[1]", "00903c40 024040"),
        (".tracks[0].events[1].channel=2", "00903c40 01923e40 02904040"),
    ] {
        midi.assert_edit(&original, &[edit], song(events));
    }
    // A meta event cancels running status, although some files carry on past one.
    let marked = song("00903c40 00ff060178 01903e40 024040");
    let value = midi.parse(&marked).unwrap();
    assert_eq!(midi.print_like(&value, &original).unwrap(), marked);
    let careless = song("00903c40 00ff060178 013e40 024040");
    assert_eq!(midi.parse(&careless).unwrap(), value);
    midi.assert_edit(
        &careless,
        &[".tracks[0].events[2].note=1"],
        song("00903c40 00ff060178 010140 024040"),
    );
    assert!(midi.parse(song("00f4")).unwrap_err().message().contains("undefined status"));
    assert!(midi.parse(song("003c40")).unwrap_err().message().contains("no status"));
}

/// Eight-bit mono sound with these sizes, and `rest` after the size of its samples.
fn sound(riff_size: u32, data_size: u32, rest: &[u8]) -> Vec<u8> {
    let format = unhex("10000000 0100 0100 401f0000 401f0000 0100 0800");
    let [riff_size, data_size] = [riff_size, data_size].map(u32::to_le_bytes);
    [b"RIFF", &riff_size[..], b"WAVEfmt ", &format, b"data", &data_size, rest].concat()
}

#[test]
fn sounds_may_bend_the_standard_as_writers_do() {
    let wav = Subject::load("wav");
    let value = wav.parse(sound(40, 3, b"abc\0")).unwrap();
    assert_eq!(wav.print(&value).unwrap(), sound(40, 3, b"abc\0"));
    let sizes = [(39, 3), (40, 3), (47, 3), (0, 0), (36, 0), (!0, !0), (0x7fff_f024, 0x7fff_f000)];
    let files = sizes.map(|(riff, data)| sound(riff, data, b"abc"));
    for file in files.into_iter().chain([sound(40, 3, b"abc\0TAG and more")]) {
        assert_eq!(wav.parse(&file).unwrap(), value);
        let mut expected = file.clone();
        expected[20] = 6;
        wav.assert_edit(&file, &[".chunks[0].data.format=6"], expected);
    }
    let longer = [r#".chunks[1].data={"$hex":"61626364"}"#];
    wav.assert_edit(sound(!0, !0, b"abc"), &longer, sound(40, 4, b"abcd"));
    wav.assert_edit(sound(39, 3, b"abc"), &longer, sound(40, 4, b"abcd"));
}

#[test]
fn a_sound_cut_anywhere_is_refused_or_warned_of() {
    let (wav, file) =
        (Subject::load("wav"), sound(62, 2, b"abLIST\x10\0\0\0INFOINAM\x04\0\0\0t\xc3\xa9\0"));
    assert_eq!(wav.get(&file, ".chunks[2].data.chunks[0].data").unwrap(), r#""té""#);
    assert!((0..44).all(|len| wav.parse(&file[..len]).is_err()));
    for cut in (44..file.len()).map(|len| &file[..len]) {
        assert_eq!(wav.print_like(&wav.parse(cut).unwrap(), cut).unwrap(), cut);
        let warnings = wav.format.program().warnings(cut, &mut bx_core::Workspace::growing());
        assert!(warnings.unwrap().iter().any(|warning| warning.message().contains("RIFF size")));
    }
}

#[test]
fn the_laws_hold() {
    let names = "msgpack cbor bencode midi gif bmp png wav pcap ethernet ipv4 ipv6 udp tcp dns mqtt modbus-rtu zip";
    for name in names.split(' ') {
        let subject = Subject::load(name);
        let mut checker = Checker::new(&subject.format, Default::default(), 1);
        (0..12).for_each(|_| checker.try_generated());
        let report = checker.report();
        assert!(report.holds(), "{name}\n{report}");
    }
}

#[test]
fn sample_files_come_back() {
    for name in ["bencode", "bmp", "gif", "midi", "pcap"] {
        let subject = Subject::load(name);
        for (file, bytes) in corpus(name) {
            let value = subject.parse(&bytes).unwrap_or_else(|error| panic!("{file}: {error}"));
            assert!(subject.print_like(&value, &bytes).unwrap() == bytes, "{file}");
            assert!(subject.parse(subject.print(&value).unwrap()).unwrap() == value, "{file}");
        }
    }
    for (file, bytes) in corpus("midi/invalid") {
        assert!(Subject::load("midi").parse(bytes).is_err(), "{file}");
    }
}

#[test]
fn a_long_length_leaves_a_midi_meta_event_its_type() {
    let midi = bx_core::Format::load("midi").unwrap();
    let file = unhex("4d546864 00000006 0000 0001 0000 4d54726b 00000007 00 ff00 8002 0007");
    let (mut workspace, mut out) = (bx_core::Workspace::growing(), bx_core::Buffer::growing());
    let value = midi.program().parse(&file, &mut workspace).unwrap();
    let printed = midi.program().print(&value, &mut bx_core::Workspace::growing(), &mut out);
    assert_eq!(printed.unwrap()[14..], unhex("4d54726b 00000006 00 ff00 02 0007"));
}
