//! Shrinking and mutating small generators that draw as descriptions do.

use super::{Choices, Random, Recorder, Recording, Replay, Verdict, draw, mutate, shrink};
use alloc::{boxed::Box, collections::BTreeSet, vec, vec::Vec};
use core::{fmt::Debug, hash::Hash};

type Source<'a> = &'a mut dyn Choices;

fn integer(source: Source, lo: i64, hi: i64) -> i64 {
    draw::integer(source, (lo.into(), hi.into()), None, draw::varied) as i64
}

fn span<T>(source: Source, label: u32, inside: impl FnOnce(Source) -> T) -> T {
    source.open(label);
    let value = inside(source);
    source.close();
    value
}

fn list<T>(source: Source, usual: u64, item: impl Fn(Source) -> T) -> Vec<T> {
    let (mut length, mut items) = (draw::Length::new(0, u64::MAX, None), Vec::new());
    while length.more(source, |dice, _| dice.up_to(usual)) {
        items.push(item(source));
        source.close();
    }
    items
}

fn integers(source: Source) -> Vec<i64> {
    list(source, 20, |source| integer(source, i64::MIN, i64::MAX))
}

fn lists(source: Source) -> Vec<Vec<i64>> {
    list(source, 10, integers)
}

fn counted(source: Source, count: i64) -> Vec<i64> {
    (0..count).map(|_| span(source, 1, |source| integer(source, 0, 1000))).collect()
}

fn record<T>(source: impl Choices, generate: impl Fn(Source) -> T) -> (Recording, T) {
    let mut recorder = Recorder::new(source);
    let value = generate(&mut recorder);
    (recorder.finish(), value)
}

/// The shrunk value and the number of tests, none of which may be a repeat.
fn shrunk<T: Hash + Ord + Clone>(
    (recording, value): (Recording, T),
    generate: impl Fn(Source) -> T,
    fails: impl Fn(&T) -> bool,
) -> (T, usize) {
    let mut seen = BTreeSet::new();
    let replay = |choices: &[u64]| Some(record(Replay::new(choices), &generate));
    let best = shrink(recording, value, replay, |value| {
        assert!(seen.insert(value.clone()));
        if fails(value) { Verdict::Fails } else { Verdict::Passes }
    });
    assert!(fails(&best));
    (best, seen.len())
}

/// Checks that 95 of 100 seeds reach a minimum, in fewer than `budget` tests on average.
fn challenge<T: Hash + Ord + Clone + Debug>(
    budget: usize,
    generate: impl Fn(Source) -> T,
    fails: impl Fn(&T) -> bool,
    is_minimal: impl Fn(&T) -> bool,
) {
    let (mut missed, mut tests) = (Vec::new(), 0);
    for seed in 0..100 {
        let mut random = Random::seeded(seed);
        let mut cases = core::iter::repeat_with(|| record(&mut random, &generate));
        let start = cases.find(|(_, value)| fails(value)).unwrap();
        let (best, count) = shrunk(start, &generate, &fails);
        missed.extend(Some(best).filter(|best| !is_minimal(best)));
        tests += count;
    }
    assert!(missed.len() <= 5, "{missed:?}");
    assert!(tests < budget * 100, "{tests} tests for 100 seeds");
}

fn distinct<'a>(numbers: impl IntoIterator<Item = &'a i64>) -> usize {
    BTreeSet::from_iter(numbers).len()
}

#[test]
fn reverse() {
    challenge(46, integers, |xs| !xs.iter().eq(xs.iter().rev()), |xs| xs == &[0, 1]);
}

#[test]
fn length_list() {
    let generate = |source: Source| {
        let count = integer(source, 1, 100);
        counted(source, count)
    };
    challenge(85, generate, |xs| xs.iter().any(|&x| x >= 900), |xs| xs == &[900]);
}

#[test]
fn large_union_list() {
    challenge(341, lists, |xs| distinct(xs.iter().flatten()) > 4, |xs| xs == &[[0, 1, -1, 2, -2]]);
}

#[test]
fn distinct_numbers() {
    challenge(100, integers, |xs| distinct(xs) > 2, |xs| xs == &[0, 1, -1]);
}

#[test]
fn nested_lists() {
    challenge(200, lists, |xs| xs.concat().len() > 10, |xs| xs == &[[0; 11]]);
}

#[test]
fn bound5() {
    let shorts = |source: Source| list(source, 6, |source| integer(source, -32768, 32767) as i16);
    let sum = |xs: &[i16]| xs.iter().fold(0, |sum: i16, &x| sum.wrapping_add(x));
    challenge(
        400,
        |source| [1, 2, 3, 4, 5].map(|field| span(source, field, shorts)),
        |lists| lists.iter().all(|xs| sum(xs) < 256) && sum(&lists.concat()) >= 5 * 256,
        |lists| lists.concat().len() == 2 && lists.iter().all(|xs| xs.len() < 2),
    );
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    Number(i64),
    Sum(Box<[Term; 2]>),
    Quotient(Box<[Term; 2]>),
}

impl Term {
    fn generate(source: Source, depth: u64) -> Self {
        span(source, 1, |source| {
            let arm = draw::number(source, depth.min(1) * 2, None, |dice| dice.up_to(2));
            let mut operands = || Box::new([(); 2].map(|()| Self::generate(source, depth - 1)));
            match arm {
                0 => Self::Number(integer(source, i32::MIN.into(), i32::MAX.into())),
                1 => Self::Sum(operands()),
                _ => Self::Quotient(operands()),
            }
        })
    }

    fn nodes(&self) -> Vec<&Self> {
        let (Self::Sum(both) | Self::Quotient(both)) = self else { return vec![self] };
        [vec![self], both[0].nodes(), both[1].nodes()].concat()
    }

    fn value(&self) -> Option<i64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Sum(both) => Some(both[0].value()? + both[1].value()?),
            Self::Quotient(both) => both[0].value()?.checked_div(both[1].value()?),
        }
    }
}

#[test]
fn calculator() {
    let plain = |term: &Term| matches!(term, Term::Quotient(both) if both[1] == Term::Number(0));
    challenge(
        200,
        |source| Term::generate(source, 5),
        |term| term.value().is_none() && !term.nodes().into_iter().any(plain),
        |term| term.nodes().len() == 5,
    );
}

#[test]
fn numbers_that_depend_on_each_other() {
    let pair = |source: Source| [(); 2].map(|()| integer(source, 1, 1 << 30));
    for (gap, least) in [(0, [10, 10]), (1, [10, 9])] {
        challenge(200, pair, |&[a, b]| a >= 10 && a.abs_diff(b) == gap, |&found| found == least);
    }
    challenge(
        300,
        |source| [(); 3].map(|()| integer(source, 0, 1 << 30)),
        |&[a, b, c]| a >= 100 && a.abs_diff(b) < 5 && b.abs_diff(c) < 5,
        |&found| found == [100, 96, 92],
    );
}

#[test]
fn items_that_refer_to_each_other() {
    let indices = |source: Source| list(source, 10, |source| integer(source, 0, 10) as usize);
    let coupled = |xs: &Vec<usize>| {
        xs.iter().all(|&x| x < xs.len()) && (0..xs.len()).any(|i| xs[i] != i && xs[xs[i]] == i)
    };
    challenge(100, indices, coupled, |xs| xs == &[1, 0]);
}

#[test]
fn lists_that_share_a_count() {
    let generate = |source: Source| {
        let count = integer(source, 0, 30);
        let columns = [2, 3].map(|field| span(source, field, |source| counted(source, count)));
        (columns, integer(source, 0, 9))
    };
    challenge(
        100,
        generate,
        |([xs, ys], last)| *last > 4 && xs.iter().zip(ys).any(|(&x, &y)| x > 500 && y > 700),
        |found| *found == ([vec![501], vec![701]], 5),
    );
}

#[test]
fn a_count_that_is_a_product() {
    let image = |source: Source| {
        let [width, height] = [(); 2].map(|()| integer(source, 0, 12));
        counted(source, width * height)
    };
    challenge(100, image, |pixels| pixels.contains(&1000), |pixels| pixels == &[1000]);
}

#[test]
fn a_list_that_must_be_long_takes_few_tests() {
    let choices: Vec<_> = (0..3000).flat_map(|n| [1, n, 0]).collect();
    let start = record(Replay::new(&choices), integers);
    let (best, tests) = shrunk(start, integers, |xs| xs.len() > 1024 && xs.contains(&2000));
    assert_eq!(best, [&[0; 1024][..], &[2000]].concat());
    assert!(tests < 300, "{tests}");
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
enum Json {
    Null,
    Number(i64),
    Text(Vec<u8>),
    Array(Vec<Json>),
    Object(Vec<(Vec<u8>, Json)>),
}

const KEY: &[u8] = b"tripwire_7";

impl Json {
    /// Random documents have lists of up to `width`, and some keys that are `KEY`.
    fn generate(source: Source, width: u64, depth: u64) -> Self {
        let text = |source: Source| {
            list(source, 12, |source| (integer(source, 0, 3) * 32 + integer(source, 0, 31)) as u8)
        };
        let inner = |source: Source| Self::generate(source, width, depth.saturating_sub(1));
        let arm = |dice: &mut super::Dice| dice.up_to(if depth == 0 { 2 } else { 4 });
        span(source, 1, |source| match draw::number(source, 4, None, arm) {
            0 => Self::Null,
            1 => Self::Number(integer(source, i64::MIN, i64::MAX)),
            2 => Self::Text(text(source)),
            3 => Self::Array(list(source, width, inner)),
            _ => Self::Object(list(source, width, |s| (span(s, 2, text), inner(s)))),
        })
    }

    fn has_key(&self) -> bool {
        match self {
            Self::Array(items) => items.iter().any(Self::has_key),
            Self::Object(pairs) => pairs.iter().any(|(key, value)| key == KEY || value.has_key()),
            _ => false,
        }
    }
}

/// A document of at least `size` choices, in which one of the deepest keys is `KEY`.
fn document(seed: u64, width: u64, depth: u64, size: usize) -> (Recording, Json) {
    let mut random = Random::seeded(seed);
    let generate = |source: Source| Json::generate(source, width, depth);
    let mut cases = core::iter::repeat_with(|| record(&mut random, generate).0);
    let Recording { mut choices, spans } = cases.find(|case| case.choices.len() >= size).unwrap();
    let keys = spans[spans.len() / 3..spans.len() * 2 / 3].iter().filter(|span| span.label == 2);
    let key = keys.max_by_key(|span| span.depth).unwrap();
    let letters = KEY.iter().flat_map(|&letter| [1, letter / 32, letter % 32].map(u64::from));
    choices.splice(key.start as usize..key.end as usize - 1, letters);
    record(Replay::new(&choices), generate)
}

#[test]
fn a_nested_key_ends_up_alone() {
    let generate = |source: Source| Json::generate(source, 0, 0);
    let (best, tests) = shrunk(document(0, 20, 5, 20_000), generate, Json::has_key);
    assert_eq!(best, Json::Object(vec![(KEY.to_vec(), Json::Null)]));
    assert!(tests < 300, "{tests}");
}

/// A generator whose very shape, dead ends included, depends on its choices.
fn erratic(source: Source, depth: u32) {
    for _ in 0..integer(source, 0, depth.into()) {
        let mark = source.mark();
        match integer(source, 0, 4) {
            0 => drop(list(source, 3, |source| erratic(source, depth - 1))),
            1 => source.rewind(mark),
            label => span(source, label as u32, |source| erratic(source, depth - 1)),
        }
    }
}

#[test]
fn any_verdicts_and_refusals_lead_only_to_simpler_choices() {
    for seed in 0..100 {
        let mut random = Random::seeded(seed);
        let (start, ()) = record(&mut random, |source| erratic(source, 4));
        let replay = |choices: &[u64]| {
            let (recording, ()) = record(Replay::new(choices), |source| erratic(source, 4));
            let drawn = recording.choices.clone();
            (drawn.iter().sum::<u64>() % 7 != 3).then_some((recording, drawn))
        };
        let mut best = start.choices.clone();
        let found = shrink(start, best.clone(), replay, |drawn| {
            assert!((drawn.len(), drawn) < (best.len(), &best));
            if drawn.len() * 2 < best.len() || random.draw(9, &mut |dice| dice.up_to(9)) > 0 {
                return Verdict::Passes;
            }
            best.clone_from(drawn);
            Verdict::Fails
        });
        assert_eq!(found, best);
    }
}

#[test]
fn stopping_keeps_the_best_so_far() {
    let (recording, start) = record(Random::seeded(1), lists);
    let replay = |choices: &[u64]| Some(record(Replay::new(choices), lists));
    let mut verdicts = [Verdict::Passes, Verdict::Fails, Verdict::Stop].into_iter();
    let mut seen = Vec::new();
    let best = shrink(recording, start, replay, |value| {
        seen.push(value.clone());
        verdicts.next().unwrap()
    });
    assert_eq!((seen.len(), &best), (3, &seen[1]));
}

#[test]
fn mutants_are_varied_and_near_the_original() {
    let original = [10, 20, 30, 40, 50, 60];
    let choices = original.map(|n| [1, n as u64, 0]).concat();
    let (recording, _) = record(Replay::new(&choices), integers);
    let mut random = Random::seeded(0);
    let mutants: BTreeSet<_> =
        (0..500).map(|_| integers(&mut Replay::new(&mutate(&recording, &mut random)))).collect();
    assert!(mutants.iter().all(|xs| (2..=10).contains(&xs.len())));
    for wanted in [
        &[10, 30, 40, 50, 60][..],
        &[10, 20, 20, 30, 40, 50, 60],
        &[10, 20, 30, 40, 60, 50],
        &[10, 20, -30, 40, 50, 60],
    ] {
        assert!(mutants.contains(wanted), "{wanted:?}");
    }
    assert_eq!(mutate(&Recording::default(), &mut random), []);
}
