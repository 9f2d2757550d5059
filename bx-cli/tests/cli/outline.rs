//! The outline behind `bx show` and `bx explore`.

use bx_core::choice::Random;
use bx_core::outline::{Outline, Plan, RowKind, Tour};
use bx_core::{Buffer, Format, GenerateOptions, PartKind, Workspace, json};

/// Every row with all folds of items opened, and how many of those there were.
fn rows(format: &Format, input: &[u8], budget: usize) -> (Vec<String>, usize) {
    let (program, plan) = (format.program(), Plan { budget, goes_on: true, ..Plan::default() });
    let mut outline = Outline::new(Workspace::growing(), plan);
    let first = outline.read(&program, input);
    let mut rows = vec![format!("{:?} {:?}", first.error, first.fault.map(|at| at.start))];
    let (mut tour, mut folds) = (Tour::new(first.rows), 0);
    while tour.advance() {
        let kind = match tour.row().kind.clone() {
            RowKind::Items(fold, _) => {
                let items = outline.unfold(&program, input, fold);
                assert_eq!(items.error, None);
                tour.enter(items.rows);
                folds += 1;
                continue;
            }
            // A pointer outside a fold is not known within it.
            RowKind::Target(_) => RowKind::Target(None),
            kind => kind,
        };
        let part = outline.reader(&program, input).part(tour.row(), PartKind::Field, tour.path());
        let [value, expected] = [part.value, part.expected]
            .map(|value| value.map(|value| json::to_string(&value, json::Style::Compact)));
        let bytes = (part.offset, part.bytes, part.bits);
        rows.push(format!("{kind:?} {} {bytes:?} {value:?} {expected:?}", part.path));
    }
    (rows, folds)
}

#[test]
fn folding_changes_no_row_of_a_whole_or_a_cut_file() {
    let own = [
        "main = { n: u8 in 1..=3, xs: many({ a: u8[n], p: pointer(u16be, many(u8 in 1.., ..=2)) }, 3..=3) }",
        "main = many({ a: u8, b: bytes(state % 3) }, state: 1, next: state + it.a)",
        "main = { n: u8 = len(xs), s: u8[n] = each(xs, sizeof(it)), xs: utf8(s[index])[n] }",
        "main = { u8 = 0 } -> null | weight(2, { k: u8 in 1.., l: main, r: main })",
        "main = many(cobs(bitstream({ w: u3 in 1.., xs: counted(u4, { v: uint(w) }) })))",
    ];
    let bundled = bx_core::bundled().iter().map(|format| Format::load(format.name));
    let mut folds = 0;
    for format in bundled.chain(own.map(Format::new)).map(Result::unwrap) {
        for seed in 0..2 {
            let (mut file, mut options) = (Buffer::growing(), GenerateOptions::default());
            options.noisy = true;
            let (random, workspace) = (&mut Random::seeded(seed), &mut Workspace::growing());
            format.program().generate(random, options, workspace, &mut file).unwrap();
            for input in [&file[..], &file[..file.len() * 2 / 3]] {
                let (folded, count) = rows(&format, input, 12 * seed as usize);
                let whole = rows(&format, input, usize::MAX).0;
                let name = format.files().next().unwrap();
                let difference = folded.iter().zip(&whole).find(|(a, b)| a != b);
                assert_eq!((difference, folded.len()), (None, whole.len()), "{} {seed}", name.0);
                folds += count;
            }
        }
    }
    assert!(folds > 100, "{folds}");
}
