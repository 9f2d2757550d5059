//! A list of records, as a web service would send it, in JSON and in MessagePack.

use crate::telemetry::Digest;
use bx_core::choice::{Choices, Random};
use bx_core::{Value, View};
use serde_json::json;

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
    let mut random = Random::seeded(1);
    let mut roll = move |max: u64| random.roll(max).unwrap_or(0);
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
pub fn rows(records: &serde_json::Value) -> Vec<Vec<String>> {
    let paths = ["/id", "/name", "/active", "/note", "/position/lat", "/position/lon", "/tags/0"];
    let text = |value: &serde_json::Value| value.as_str().map_or(value.to_string(), Into::into);
    let row = |record: &serde_json::Value| {
        paths.iter().filter_map(|path| record.pointer(path)).map(text).collect()
    };
    records.as_array().into_iter().flatten().map(row).collect()
}

/// Appends rows as CSV.
pub fn write_csv(rows: &[Vec<String>], out: &mut Vec<u8>) {
    let mut writer = csv::Writer::from_writer(out);
    rows.iter().try_for_each(|row| writer.write_record(row)).expect("a vector has room");
}

/// Adds every field of a CSV file, after reading all of its records.
pub fn with_csv(file: &[u8]) -> Digest {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(file);
    let rows: Result<Vec<_>, _> = reader.records().collect();
    let mut digest = Digest::default();
    rows.expect("it is valid").iter().flatten().for_each(|field| digest.text(field));
    digest
}

/// A JSON value as MessagePack.
pub fn to_msgpack(value: &serde_json::Value) -> rmpv::Value {
    use serde_json::Value as Json;
    match value {
        Json::Null => rmpv::Value::Nil,
        Json::Bool(bool) => (*bool).into(),
        Json::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or(0.0).into(), Into::into)
        }
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => items.iter().map(to_msgpack).collect(),
        Json::Object(entries) => rmpv::Value::Map(
            entries.iter().map(|(key, value)| (key.as_str().into(), to_msgpack(value))).collect(),
        ),
    }
}

/// Adds every part of a value. Floats count as `f32`s, since serde_json may miss the last bit.
pub fn add_value(digest: &mut Digest, value: &Value<'_>) {
    if let Some(text) = value.as_bytes() {
        return digest.utf8(text);
    }
    match value.view() {
        View::Bool(bool) => digest.numbers([bool]),
        View::Int(int) => digest.numbers([int as i64]),
        View::Float(float) => digest.numbers([(float as f32).to_bits()]),
        View::List(items) => items.for_each(|item| add_value(digest, &item)),
        View::Dict(entries) => entries.for_each(|(key, value)| {
            digest.utf8(key.as_bytes().unwrap_or_default());
            add_value(digest, &value);
        }),
        _ => {}
    }
}

/// Likewise for serde_json.
pub fn add_json(digest: &mut Digest, value: &serde_json::Value) {
    use serde_json::Value as Json;
    match value {
        Json::Null => {}
        Json::Bool(bool) => digest.numbers([*bool]),
        Json::Number(number) => digest.numbers([number
            .as_i64()
            .unwrap_or_else(|| (number.as_f64().unwrap_or(0.0) as f32).to_bits().into())]),
        Json::String(text) => digest.text(text),
        Json::Array(items) => items.iter().for_each(|item| add_json(digest, item)),
        Json::Object(entries) => entries.iter().for_each(|(key, value)| {
            digest.text(key);
            add_json(digest, value);
        }),
    }
}

/// Likewise for rmpv.
pub fn add_msgpack(digest: &mut Digest, value: &rmpv::Value) {
    use rmpv::Value as Pack;
    match value {
        Pack::Boolean(bool) => digest.numbers([*bool]),
        Pack::Integer(int) => digest.numbers(int.as_i64()),
        Pack::F32(float) => digest.numbers([float.to_bits()]),
        Pack::F64(float) => digest.numbers([(*float as f32).to_bits()]),
        Pack::String(text) => digest.utf8(text.as_bytes()),
        Pack::Array(items) => items.iter().for_each(|item| add_msgpack(digest, item)),
        Pack::Map(entries) => entries.iter().for_each(|(key, value)| {
            [key, value].into_iter().for_each(|part| add_msgpack(digest, part))
        }),
        _ => {}
    }
}
