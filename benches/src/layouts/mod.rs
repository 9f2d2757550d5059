//! Record layouts that are unlike each other: a description, binrw's types, and code by hand.
//!
//! Every contender parses a whole file to one value, making the same checks, and prints that value.

mod bits;
mod checked;
mod entries;
mod fixed;
mod generated;
mod hand;
mod mapped;
mod nested;
mod pointers;
mod sensor;
mod tagged;
mod telemetry;
mod tree;
mod with_deku;

use crate::Dice;
use crate::comparisons::{Comparison, Job, job, parser, printer};
use binrw::{BinRead, BinResult, BinWrite, VecArgs, io::Cursor};
use bx_core::{Format, Workspace, json};
use std::hint::black_box;

/// A layout's name, its description, a file of so many records, and who works on that.
pub struct Layout {
    /// What it is called in reports.
    pub name: &'static str,
    /// The text of its `.bx` file.
    pub description: &'static str,
    /// How many records a file has.
    pub count: usize,
    /// A file of so many records, always the same.
    pub file: fn(usize) -> Vec<u8>,
    contenders: fn(&'static [u8]) -> Vec<Contender>,
}

/// All the layouts.
pub const ALL: [Layout; 12] = [
    Layout::of::<fixed::Record>(),
    Layout::of::<nested::Team>(),
    Layout::of::<tagged::Event>(),
    Layout::of::<u32>(),
    Layout::of::<telemetry::Frame>(),
    Layout::of::<sensor::Message>(),
    Layout::of::<bits::Sample>(),
    Layout::of::<mapped::Observation>(),
    Layout::of::<checked::Block>(),
    Layout::of::<pointers::Symbol>(),
    Layout::of::<tree::Node>(),
    Layout::of::<entries::Entry>(),
];

/// The record of a layout. Unless it says otherwise, a file is a `u32le` and so many of them.
trait Record: for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()> + 'static {
    const NAME: &str;
    const DESCRIPTION: &str;
    const COUNT: usize = 50_000;

    fn draw(dice: &mut Dice) -> Self;

    /// Parses one by hand, from the front of `bytes`.
    fn take(bytes: &mut &[u8]) -> Option<Self>;

    /// Prints it by hand.
    fn put(&self, out: &mut Vec<u8>) -> Option<()>;

    fn parse_by_hand(file: &[u8]) -> Option<Vec<Self>> {
        hand::counted_file(file, Self::take)
    }

    fn print_by_hand(records: &[Self], out: &mut Vec<u8>) -> Option<()> {
        out.extend(u32::try_from(records.len()).ok()?.to_le_bytes());
        records.iter().try_for_each(|record| record.put(out))
    }

    fn parse_with_binrw(file: &[u8]) -> BinResult<Vec<Self>> {
        let mut cursor = Cursor::new(file);
        let count = u32::read_le(&mut cursor)? as usize;
        Vec::read_le_args(&mut cursor, VecArgs { count, inner: () })
    }

    fn print_with_binrw(records: &Vec<Self>, out: &mut Vec<u8>) -> BinResult<()> {
        (records.len() as u32, records).write_le(&mut Cursor::new(out))
    }
}

/// One way to parse a file and to print it.
struct Contender {
    parse: Job,
    print: Job,
}

impl Contender {
    /// It must print what it parses from `file` as the same bytes.
    fn new<T: 'static>(
        name: &'static str,
        file: &'static [u8],
        parse: impl Fn(&'static [u8]) -> Option<T> + 'static,
        print: impl Fn(&T, &mut Vec<u8>) -> Option<()> + 'static,
    ) -> Self {
        let (value, mut out) = (parse(file).expect("the file is valid"), Vec::new());
        assert!(print(&value, &mut out).is_some() && out == file, "{name} prints other bytes");
        Self {
            parse: job(name, move || assert!(black_box(parse(black_box(file))).is_some())),
            print: job(name, move || {
                out.clear();
                assert!(print(black_box(&value), black_box(&mut out)).is_some());
            }),
        }
    }
}

impl Layout {
    const fn of<T: Record>() -> Self {
        let file = |count| {
            let (mut dice, mut file) = (Dice::new(), Vec::new());
            let records: Vec<_> = (0..count).map(|_| T::draw(&mut dice)).collect();
            T::print_by_hand(&records, &mut file).expect("the records are valid");
            file
        };
        let contenders = |file| {
            let binrw = Contender::new(
                "binrw",
                file,
                |file| T::parse_with_binrw(file).ok(),
                |records, out| T::print_with_binrw(records, out).ok(),
            );
            let hand = Contender::new("hand-written", file, T::parse_by_hand, |records, out| {
                T::print_by_hand(records, out)
            });
            let others = [with_deku::contender, generated::contender].map(|of| of(T::NAME, file));
            [binrw, hand].into_iter().chain(others.into_iter().flatten()).collect()
        };
        Self { name: T::NAME, description: T::DESCRIPTION, count: T::COUNT, file, contenders }
    }

    /// Parsing a file of `count` records, and printing it.
    pub fn comparisons(&self, count: usize) -> [Comparison; 2] {
        let file = &*(self.file)(count).leak();
        let format = Format::new(self.description).expect("the description is right");
        let format = &*Box::leak(format.into());
        let workspace = || Box::leak(Box::new(Workspace::growing()));
        let value = format.program().parse(file, workspace()).expect("the file is valid");
        let dicts = json::read(&json::to_string(&value, json::Style::Compact), workspace());
        let (mut parsers, mut printers): (Vec<_>, Vec<_>) =
            (self.contenders)(file).into_iter().map(|it| (it.parse, it.print)).unzip();
        parsers.push(parser(format, vec![file]));
        printers.extend([
            printer("bx description", format, vec![value], Some(file)),
            printer("bx from dicts", format, vec![dicts.expect("it is JSON")], Some(file)),
        ]);
        Comparison::both_ways(self.name, count, parsers, printers)
    }
}

impl Record for u32 {
    const NAME: &str = "numbers";
    const DESCRIPTION: &str = include_str!("../../layouts/numbers.bx");
    const COUNT: usize = 1_000_000;

    fn draw(dice: &mut Dice) -> Self {
        dice.roll(Self::MAX.into()) as Self
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        hand::take(bytes).map(Self::from_le_bytes)
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(self.to_le_bytes());
        Some(())
    }

    fn parse_by_hand(mut file: &[u8]) -> Option<Vec<Self>> {
        let count = Self::take(&mut file)? as usize;
        let (numbers, []) = file.as_chunks() else { return None };
        (numbers.len() == count).then(|| numbers.iter().copied().map(Self::from_le_bytes).collect())
    }

    fn print_by_hand(numbers: &[Self], out: &mut Vec<u8>) -> Option<()> {
        Self::try_from(numbers.len()).ok()?.put(out)?;
        out.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        Some(())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn all_contenders_print_the_file_that_they_parse() {
        for comparison in super::ALL.iter().flat_map(|layout| layout.comparisons(200)) {
            assert!(comparison.jobs.len() >= 5, "{}", comparison.name);
            comparison.jobs.into_iter().for_each(|(_, mut work)| work());
        }
    }
}
