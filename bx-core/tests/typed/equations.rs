//! The monad, profunctor and homomorphism laws, in the three domains and in a fourth.

use bx_core::ErrorKind;
use bx_core::choice::{Random, Recorder, Replay};
use bx_core::laws;
use bx_core::typed::bigenerator::{Draws, in_range};
use bx_core::typed::biparser::{Input, Output, u8};
use bx_core::typed::lens::{Put, at_key};
use bx_core::typed::{combinator::Product, *};
use std::collections::{BTreeMap, VecDeque};

fn half(n: &u8) -> Option<u8> {
    n.is_multiple_of(2).then_some(n / 2)
}

fn less_three(n: &u8) -> Option<u8> {
    n.checked_sub(3)
}

/// `$atom(n)` is a program on `u8`s that depends on `n`. `$observe(p, x)` is all that can be seen
/// of both directions of `p` in the case `x`, and `$purify(p, &x)` is its pure projection.
macro_rules! assert_equations {
    ($atom:expr, $observe:ident, $purify:expr) => {
        let (p, k) = ($atom(1), |n: u8| $atom(n).map(move |m| m ^ n));
        let h = |n: u8| $atom(n / 2).comap_value(less_three);
        for x in 0..40 {
            assert_eq!($observe(pure(7).bind(k), x), $observe(k(7), x), "left identity");
            assert_eq!($observe(p.bind(pure), x), $observe(p, x), "right identity");
            let nested = p.bind(|n| k(n).bind(h));
            assert_eq!($observe(p.bind(k).bind(h), x), $observe(nested, x), "associativity");
            let mapped = p.bind(|n| pure(!n));
            assert_eq!($observe(p.map(|n| !n), x), $observe(mapped, x), "functor");

            assert_eq!($observe(p.comap(|n| Some(n)), x), $observe(p, x), "comap Just");
            let fused = p.comap_value(|n| less_three(&half(n)?));
            let stacked = p.comap_value(less_three).comap_value(half);
            assert_eq!($observe(fused, x), $observe(stacked, x), "comap composes");
            let inside = p.comap_value(half).bind(|n| k(n).comap_value(half));
            assert_eq!($observe(p.bind(k).comap_value(half), x), $observe(inside, x), "comap bind");
            if half(&x).is_some() {
                assert_eq!($observe(pure(7).comap_value(half), x), $observe(pure(7), x));
            }

            assert_eq!($purify(pure::<u8, u8>(7), &x).ok(), Some(7), "purify return");
            let composed = half(&x).and_then(|x| $purify(p, &x).ok());
            assert_eq!($purify(p.comap_value(half), &x).ok(), composed, "purify comap");
            let bound = $purify(p, &x).and_then(|n| $purify(h(n), &x));
            assert_eq!($purify(p.bind(h), &x).ok(), bound.ok(), "purify bind");
        }
    };
}

#[test]
fn biparsers() {
    fn observe(p: impl Biparser<'static, u8>, x: u8) -> String {
        let (mut input, mut buffer) =
            (Input::new(&b"\x05\x1e\x02\x09\x01"[usize::from(x % 6)..]), [0; 8]);
        let mut output = Output::new(&mut buffer);
        let views = (p.forward(&mut input), p.backward(&x, &mut output));
        format!("{:?}", (views, input.offset(), output.into_bytes(), p.print_to_vec(&x)))
    }
    let atom = |n: u8| u8().filter(move |&m| m != n + 4);
    assert_equations!(atom, observe, |p, x| laws::biparser::purify(p, x, &mut []));
}

#[test]
fn lenses() {
    type Source = BTreeMap<u8, u8>;
    fn observe(p: impl Lens<Source, u8>, x: u8) -> String {
        let source: Source = (0..x % 5).map(|key| (key, key + x)).collect();
        let mut changed = source.clone();
        let view = p.backward(&x, &mut Put::Write(&mut changed));
        format!(
            "{:?}",
            (p.get(&source), view, p.holds(&x, &changed), p.holds(&x, &source), changed)
        )
    }
    let atom = |n: u8| at_key::<Source>(n % 3);
    assert_equations!(atom, observe, |p, x| laws::lens::purify(p, x, &Source::new()));
}

#[test]
fn bigenerators() {
    fn observe(p: impl Bigenerator<u8>, x: u8) -> String {
        let mut drawn = Recorder::new(Random::seeded(x.into()));
        let mut named = Recorder::new(Replay::new(&[]));
        let views = (p.generate(&mut drawn), p.backward(&x, &mut Draws::new(&mut named)));
        format!("{:?}", (views, drawn.finish(), named.finish()))
    }
    assert_equations!(|n: u8| in_range(n / 2..=n / 2 + 20), observe, Bigenerator::check);
}

/// A fourth domain: values as a queue of command-line words.
#[derive(Debug, Default)]
struct Words(VecDeque<String>);

impl Effect for Words {}

trait Arguments<T>: Copy + Forward<Words, Pre = T, View = T> + Backward<Words> {}
impl<T, P: Copy + Forward<Words, Pre = T, View = T> + Backward<Words>> Arguments<T> for P {}

fn word<T: std::str::FromStr + ToString + Clone>() -> impl Arguments<T> {
    Product::new(
        |words: &mut Words| {
            words.0.pop_front().and_then(|w| w.parse().ok()).ok_or(ErrorKind::Mismatch)
        },
        |value: &T, words: &mut Words| {
            words.0.push_back(value.to_string());
            Ok(value.clone())
        },
    )
}

#[test]
fn a_fourth_domain() {
    fn observe(p: impl Arguments<u8>, x: u8) -> String {
        let mut words = Words((0..x % 5).map(|n| (n + x).to_string()).collect());
        format!("{:?}", (p.forward(&mut words), p.backward(&x, &mut words), words))
    }
    fn purify(p: impl Arguments<u8>, x: &u8) -> Step<u8> {
        p.backward(x, &mut Words::default())
    }
    assert_equations!(|n: u8| word::<u8>().filter(move |&m| m != n + 4), observe, purify);

    #[derive(Debug, PartialEq)]
    struct Job(String, Vec<u16>);
    let ports = bx! {
        n <- word().upon_value(Vec::len);
        replicate(n, word())
    };
    let (program, job) = (record!(Job(word(), ports)), Job("serve".into(), vec![80, 443]));
    let mut words = Words::default();
    program.apply(&job, &mut words).unwrap();
    assert_eq!(words.0, ["serve", "2", "80", "443"]);
    assert_eq!(program.forward(&mut words), Ok(job));
}
