//! The descriptions that come with bx.

/// A description that comes with bx.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bundled {
    /// The name that loads it.
    pub name: &'static str,
    /// Its text.
    pub source: &'static str,
}

impl Bundled {
    /// What it describes, from its first comment.
    pub fn summary(&self) -> &'static str {
        self.source.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
    }
}

macro_rules! formats {
    ($($name:literal,)*) => {
        &[$(Bundled { name: $name, source: include_str!(concat!("../../formats/", $name, ".bx")) },)*]
    };
}

/// The bundled formats, by name.
pub const fn bundled() -> &'static [Bundled] {
    formats! {
        "bencode",
        "bmp",
        "cbor",
        "csv",
        "der",
        "dns",
        "elf",
        "ethernet",
        "gif",
        "gzip", "http",
        "ini",
        "ipv4",
        "ipv6",
        "jpeg",
        "json",
        "midi",
        "modbus-rtu",
        "mp4",
        "mqtt",
        "msgpack",
        "netstring",
        "nmea",
        "pcap",
        "pcapng",
        "png",
        "protobuf",
        "tar",
        "tcp",
        "tiff",
        "udp",
        "wav",
        "zip",
    }
}

/// The bundled format of that name, in which `_` may stand for `-`.
pub(super) fn find(name: &str) -> Option<&'static Bundled> {
    let name = name.replace('_', "-");
    bundled().iter().find(|format| format.name == name)
}
