//! A list of records, as a web service would send it, in JSON, MessagePack and CSV.

use crate::Dice;
use crate::comparisons::{Comparison, job, parser, printer};
use bx_core::{Format, Workspace};
use serde_json::json;
use std::hint::black_box;

/// How many records the documents have: about 3 MB of JSON.
pub const RECORDS: usize = 12_000;

const WORDS: [&str; 12] = [
    "sensor",
    "north",
    "pump",
    "valve",
    "offline",
    "calibrated",
    "flow",
    "pressure",
    "station",
    "reading",
    "café",
    "line\nbreak",
];

/// `count` records of about 350 bytes as JSON, always the same.
pub fn records(count: usize) -> serde_json::Value {
    let mut dice = Dice::new();
    let mut roll = move |max| dice.roll(max);
    let record = |id| {
        // One word in fifty needs an escape or is not ASCII.
        let mut word = || WORDS[if roll(49) == 0 { 10 + roll(1) } else { roll(9) } as usize];
        let (name, note) = ([word(), word()].join("-"), [(); 9].map(|()| word()).join(" "));
        let tags = [(); 3].map(|()| word());
        json!({
            "id": id,
            "name": name,
            "active": roll(1) == 1,
            "note": note,
            "parent": (roll(2) == 0).then(|| roll(1 << 40)),
            "position": { "lat": roll(90_000_000) as f64 / 1e6, "lon": roll(180_000_000) as f64 / -1e6 },
            "readings": (0..roll(16)).map(|_| roll(70_000) as i64 - 300).collect::<Vec<_>>(),
            "tags": tags,
        })
    };
    (0..count).map(record).collect()
}

/// The records' scalars and first tag as rows of text.
fn rows(records: &serde_json::Value) -> Vec<Vec<String>> {
    let paths = ["/id", "/name", "/active", "/note", "/position/lat", "/position/lon", "/tags/0"];
    let text = |value: &serde_json::Value| value.as_str().map_or(value.to_string(), Into::into);
    let row = |record: &serde_json::Value| {
        paths.iter().filter_map(|path| record.pointer(path)).map(text).collect()
    };
    records.as_array().into_iter().flatten().map(row).collect()
}

/// A JSON value as MessagePack.
fn to_msgpack(value: &serde_json::Value) -> rmpv::Value {
    use serde_json::Value as Json;
    match value {
        Json::Null => rmpv::Value::Nil,
        Json::Bool(bool) => (*bool).into(),
        Json::Number(number) => match (number.as_i64(), number.as_f64().unwrap_or(0.0)) {
            (Some(int), _) => int.into(),
            (_, float) if f64::from(float as f32) == float => (float as f32).into(),
            (_, float) => float.into(),
        },
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => items.iter().map(to_msgpack).collect(),
        Json::Object(entries) => rmpv::Value::Map(
            entries.iter().map(|(key, value)| (key.as_str().into(), to_msgpack(value))).collect(),
        ),
    }
}

/// A bundled format, and how its peer parses a whole document and prints one.
struct Peer<T> {
    format: &'static str,
    name: &'static str,
    parse: fn(&[u8]) -> Option<T>,
    print: fn(&T, &mut Vec<u8>) -> Option<()>,
}

const JSON: Peer<serde_json::Value> = Peer {
    format: "json",
    name: "serde_json",
    parse: |file| serde_json::from_slice(file).ok(),
    print: |value, out| serde_json::to_writer(out, value).ok(),
};

const MSGPACK: Peer<rmpv::Value> = Peer {
    format: "msgpack",
    name: "rmpv",
    parse: |mut file| rmpv::decode::read_value(&mut file).ok(),
    print: |value, out| rmpv::encode::write_value(out, value).ok(),
};

const CSV: Peer<Vec<csv::StringRecord>> = Peer {
    format: "csv",
    name: "csv",
    parse: |file| {
        let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(file);
        reader.into_records().collect::<Result<_, _>>().ok()
    },
    print: |rows, out| {
        let mut writer = csv::Writer::from_writer(out);
        rows.iter().try_for_each(|row| writer.write_record(row)).ok()
    },
};

impl<T: PartialEq + 'static> Peer<T> {
    fn file(&self, value: &T) -> (&'static str, Vec<u8>) {
        let mut file = Vec::new();
        (self.print)(value, &mut file).expect("a vector has room");
        (self.format, file)
    }

    /// The peer must read what bx prints as the same value.
    fn comparisons(&self, file: &'static [u8], count: usize) -> [Comparison; 2] {
        let Self { format: name, name: peer, parse, print } = *self;
        let format = &*Box::leak(Format::load(name).expect("it is bundled").into());
        let ours = format.program().parse(file, Box::leak(Workspace::growing().into()));
        let (ours, theirs) = (ours.expect("it is valid"), parse(file).expect("it is valid"));
        let (mut printed, mut out) = (bx_core::Buffer::growing(), Vec::new());
        format.program().print(&ours, &mut Workspace::growing(), &mut printed).expect("it prints");
        assert!(parse(&printed).is_some_and(|again| again == theirs), "{peer} reads another value");
        let parse = job(peer, move || assert!(black_box(parse(black_box(file))).is_some()));
        let print = job(peer, move || {
            out.clear();
            assert!(print(black_box(&theirs), black_box(&mut out)).is_some());
        });
        let printers = vec![print, printer("bx description", format, vec![ours], None)];
        Comparison::both_ways(name, count, vec![parse, parser(format, vec![file])], printers)
    }
}

/// Each format's name, and `count` records in it.
pub fn files(count: usize) -> [(&'static str, Vec<u8>); 3] {
    let records = records(count);
    let rows = rows(&records).into_iter().map(csv::StringRecord::from).collect();
    [JSON.file(&records), MSGPACK.file(&to_msgpack(&records)), CSV.file(&rows)]
}

/// Parsing and printing `count` records in each format.
pub fn comparisons(count: usize) -> Vec<Comparison> {
    let [json, msgpack, csv] = files(count).map(|(_, file)| &*file.leak());
    [
        JSON.comparisons(json, count),
        MSGPACK.comparisons(msgpack, count),
        CSV.comparisons(csv, count),
    ]
    .into_iter()
    .flatten()
    .collect()
}
