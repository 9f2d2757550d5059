//! Each piece of work, done by bx and by its peers.

use crate::layouts::{Fixed, Layout, Nested, Tagged};
use crate::telemetry::{CONTENDERS, Digest, FORMAT, FRAMES, Workload};
use crate::{documents, packets};
use binrw::{BinRead, BinWrite, VecArgs, io::Cursor};
use bx_core::{Buffer, Edit, Format, Workspace, json};
use std::hint::black_box;

/// How many records the documents have, and how many packets the capture: about 3 MB each.
pub const RECORDS: usize = 12_000;

/// One way to do some work.
pub type Job = (&'static str, Box<dyn FnMut()>);

/// Jobs that do the same work, which is checked each time that they run.
pub struct Comparison {
    /// What the work is.
    pub name: &'static str,
    /// How many frames, records or packets it has.
    pub count: usize,
    /// The ways to do it.
    pub jobs: Vec<Job>,
}

fn job(name: &'static str, work: impl FnMut() + 'static) -> Job {
    (name, Box::new(work))
}

fn telemetry() -> [Comparison; 2] {
    let workload: &Workload = Box::leak(Box::new(Workload::new(FRAMES)));
    let (bytes, mut digest): (&[u8], _) = (workload.bytes().leak(), Digest::default());
    workload.frames().iter().for_each(|frame| digest.frame(frame));
    let parsers = CONTENDERS.iter().map(|contender| {
        job(contender.name, move || assert_eq!((contender.parse)(black_box(bytes)), Some(digest)))
    });
    let printers = CONTENDERS.iter().filter_map(|contender| {
        let (print, mut out) = (contender.printer?(workload.frames()), Vec::new());
        Some(job(contender.name, move || {
            out.clear();
            assert!(print(black_box(&mut out)) && out == bytes);
        }))
    });
    [
        Comparison { name: "telemetry parse", count: FRAMES, jobs: parsers.collect() },
        Comparison { name: "telemetry print", count: FRAMES, jobs: printers.collect() },
    ]
}

/// A bundled format beside a peer, both of which read the whole value.
fn parsing(
    name: &'static str,
    format: &str,
    bytes: &'static [u8],
    count: usize,
    read: fn(&mut Digest, &bx_core::Value<'_>),
    peer: (&'static str, fn(&[u8]) -> Digest),
) -> Comparison {
    let (format, mut workspace, expected) =
        (Format::load(format).expect("it is bundled"), Workspace::growing(), peer.1(bytes));
    let description = job("bx description", move || {
        let mut digest = Digest::default();
        read(
            &mut digest,
            &format.program().parse(black_box(bytes), &mut workspace).expect("it is valid"),
        );
        assert_eq!(digest, expected);
    });
    Comparison {
        name,
        count,
        jobs: vec![
            job(peer.0, move || assert_eq!(peer.1(black_box(bytes)), expected)),
            description,
        ],
    }
}

/// Prints what `bytes` parse to.
fn printer(format: &'static Format, bytes: &'static [u8]) -> Job {
    let values = Box::leak(Box::new(Workspace::growing()));
    let value = format.program().parse(bytes, values).expect("it is valid");
    let (mut workspace, mut out) = (Workspace::growing(), Buffer::growing());
    let expected = format.program().print(&value, &mut workspace, &mut out).map(<[u8]>::len).ok();
    job("bx description", move || {
        let printed = format.program().print(black_box(&value), &mut workspace, &mut out);
        assert_eq!(Some(printed.expect("it prints").len()), expected);
    })
}

/// A bundled format beside a peer, which appends `bytes` to a vector.
fn printing(
    name: &'static str,
    format: &str,
    bytes: &'static [u8],
    peer: &'static str,
    write: impl Fn(&mut Vec<u8>) + 'static,
) -> Comparison {
    let (format, mut out) =
        (Box::leak(Format::load(format).expect("it is bundled").into()), Vec::new());
    let peer = job(peer, move || {
        out.clear();
        write(black_box(&mut out));
        assert_eq!(out.len(), bytes.len());
    });
    Comparison { name, count: RECORDS, jobs: vec![peer, printer(format, bytes)] }
}

/// A file of records, to and from one value.
fn layout<T: Layout>() -> [Comparison; 2] {
    let (records, mut out) = (T::all(), Vec::new());
    let write = move |out: &mut Vec<u8>| {
        out.clear();
        (T::COUNT as u32, &records).write_le(&mut Cursor::new(out)).expect("a vector has room");
    };
    write(&mut out);
    let (bytes, mut workspace): (&[u8], _) = (out.clone().leak(), Workspace::growing());
    let format = Format::new(&format!("endian little\nmain = counted(u32, {})", T::FORMAT));
    let format: &Format = Box::leak(format.expect("the description is right").into());
    let read = job("binrw", move || {
        let mut cursor = Cursor::new(black_box(bytes));
        let count = u32::read_le(&mut cursor).expect("it is valid") as usize;
        let records = Vec::<T>::read_le_args(&mut cursor, VecArgs { count, inner: () });
        assert_eq!(black_box(records).expect("it is valid").len(), T::COUNT);
    });
    let parse = job("bx description", move || {
        let value = format.program().parse(black_box(bytes), &mut workspace);
        assert_eq!(black_box(value).expect("it is valid").items().len(), T::COUNT);
    });
    let printers = vec![job("binrw", move || write(black_box(&mut out))), printer(format, bytes)];
    [
        Comparison { name: T::WORK[0], count: T::COUNT, jobs: vec![read, parse] },
        Comparison { name: T::WORK[1], count: T::COUNT, jobs: printers },
    ]
}

/// Telemetry with each frame in `cobs`, beside the same without.
fn framed() -> [Comparison; 2] {
    let text =
        include_str!("../../examples/telemetry.bx").replace("many(frame)", "many(cobs(frame))");
    let format: &Format = Box::leak(Format::new(&text).expect("the description is right").into());
    let (plain, mut out): (&[u8], _) = (Workload::new(FRAMES).bytes().leak(), Buffer::growing());
    let (mut values, mut workspace) = (Workspace::growing(), Workspace::growing());
    let value = FORMAT.program().parse(plain, &mut values).expect("it is valid");
    format.program().print(&value, &mut workspace, &mut out).expect("it prints");
    let both = [("unframed", &*FORMAT, plain), ("bx description", format, out.into_vec().leak())];
    let parsers = both.map(|(name, format, bytes)| {
        let mut workspace = Workspace::growing();
        job(name, move || assert!(format.program().parse(black_box(bytes), &mut workspace).is_ok()))
    });
    let printers = both.map(|(name, format, bytes)| (name, printer(format, bytes).1));
    [
        Comparison { name: "cobs parse", count: FRAMES, jobs: parsers.into() },
        Comparison { name: "cobs print", count: FRAMES, jobs: printers.into() },
    ]
}

fn digest_of<T>(value: &T, add: fn(&mut Digest, &T)) -> Digest {
    let mut digest = Digest::default();
    add(&mut digest, value);
    digest
}

/// One `set` beside a `check` of the same file.
fn editing(
    name: &'static str,
    format: &'static Format,
    bytes: &'static [u8],
    count: usize,
    (path, value): (&'static str, &str),
) -> Comparison {
    let value = json::read(value, Box::leak(Box::new(Workspace::growing()))).expect("it is JSON");
    let [(mut checking, mut printed), (mut setting, mut edited)] =
        [(); 2].map(|()| (Workspace::growing(), Buffer::growing()));
    let check = job("bx check", move || {
        assert!(format.program().is_canonical(bytes, &mut checking, &mut printed).is_ok())
    });
    let set = job("bx set", move || {
        assert!(
            format
                .program()
                .set(bytes, &[Edit::Set(path, value)], &mut setting, &mut edited)
                .is_ok_and(|new| new != bytes)
        )
    });
    Comparison { name, count, jobs: vec![check, set] }
}

fn compiling() -> Comparison {
    let jobs = bx_core::bundled()
        .iter()
        .map(|format| job(format.name, || assert!(Format::load(format.name).is_ok())));
    Comparison { name: "compile", count: 1, jobs: jobs.collect() }
}

/// All the comparisons. Their inputs live as long as the process.
pub fn all() -> Vec<Comparison> {
    let records = documents::records(RECORDS);
    let (as_msgpack, rows) = (documents::to_msgpack(&records), documents::rows(&records));
    let write_json =
        move |out: &mut Vec<u8>| serde_json::to_writer(out, &records).expect("a vector has room");
    let write_msgpack = move |out: &mut Vec<u8>| {
        rmpv::encode::write_value(out, &as_msgpack).expect("a vector has room")
    };
    let write_csv = move |out: &mut Vec<u8>| documents::write_csv(&rows, out);
    let [text, packed, table] = [&write_json as &dyn Fn(&mut Vec<u8>), &write_msgpack, &write_csv]
        .map(|write| {
            let mut out = Vec::new();
            write(&mut out);
            &*out.leak()
        });
    let serde_json = |text: &[u8]| {
        digest_of(&serde_json::from_slice(text).expect("it is valid"), documents::add_json)
    };
    let rmpv = |mut bytes: &[u8]| {
        digest_of(
            &rmpv::decode::read_value(&mut bytes).expect("it is valid"),
            documents::add_msgpack,
        )
    };
    let json = Box::leak(Box::new(Format::load("json").expect("it is bundled")));
    let mut comparisons = Vec::from(telemetry());
    comparisons.extend(
        [layout::<Fixed>(), layout::<Nested>(), layout::<Tagged>(), layout::<u32>(), framed()]
            .into_iter()
            .flatten(),
    );
    comparisons.extend([
        parsing(
            "pcap parse",
            "pcap",
            packets::capture(RECORDS).leak(),
            RECORDS,
            packets::add_value,
            ("etherparse", packets::with_etherparse),
        ),
        parsing(
            "json parse",
            "json",
            text,
            RECORDS,
            documents::add_value,
            ("serde_json", serde_json),
        ),
        parsing("msgpack parse", "msgpack", packed, RECORDS, documents::add_value, ("rmpv", rmpv)),
        parsing(
            "csv parse",
            "csv",
            table,
            RECORDS,
            documents::add_value,
            ("csv", documents::with_csv),
        ),
        printing("json print", "json", text, "serde_json", write_json),
        printing("msgpack print", "msgpack", packed, "rmpv", write_msgpack),
        printing("csv print", "csv", table, "csv", write_csv),
        editing(
            "telemetry edit",
            &FORMAT,
            Workload::new(FRAMES).bytes().leak(),
            FRAMES,
            (".[50000].seq", "7"),
        ),
        editing("json edit", json, text, RECORDS, (".[6000].position.lat", "1.5")),
        compiling(),
    ]);
    comparisons
}
