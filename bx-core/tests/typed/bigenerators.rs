//! The paper's section 6 and its appendix on search trees.

use bx_core::ErrorKind;
use bx_core::choice::{FuzzInput, Random, Replay};
use bx_core::laws::bigenerator::*;
use bx_core::laws::{self, Law, for_all, for_each};
use bx_core::typed::bigenerator::{bool, from_fns, in_range, list, primitive};
use bx_core::typed::tree::{Tree, Tree::Leaf, bst};
use bx_core::typed::*;
use rand_core::SeedableRng;
use std::collections::BTreeSet;

/// Every search tree, made without a bigenerator.
fn all_trees(min: i32, max: i32) -> BTreeSet<Tree> {
    let mut trees = BTreeSet::from([Leaf]);
    for label in min..=max {
        for left in all_trees(min, label - 1) {
            let rights = all_trees(label + 1, max).into_iter();
            trees.extend(rights.map(|right| Tree::node(left.clone(), label, right)));
        }
    }
    trees
}

fn labels(tree: &Tree) -> Vec<i32> {
    match tree {
        Leaf => vec![],
        Tree::Node(left, label, right) => [labels(left), vec![*label], labels(right)].concat(),
    }
}

#[test]
fn bst_is_sound() {
    assert_eq!(sound(bst(0, 20), 0..500), Ok(500));
    assert_eq!(sound(bst(i32::MAX - 1, i32::MAX), 0..50), Ok(50));
    let is_bst = bst(0, 20).to_predicate();
    assert!(!is_bst(&Tree::node(Tree::node(Leaf, 2, Leaf), 2, Leaf)));
    assert!(!is_bst(&Tree::node(Leaf, 21, Leaf)));
}

#[test]
fn bst_generates_all_51_trees() {
    let mut random = Random::seeded(0);
    let trees: BTreeSet<_> =
        (0..20_000).map(|_| bst(0, 3).generate(&mut random).unwrap()).collect();
    assert_eq!((trees.len(), trees), (51, all_trees(0, 3)));
}

#[test]
fn bst_is_complete() {
    let applied = for_each(all_trees(-1, 4), |tree| {
        weak_complete(bst(0, 3), tree, &mut [0; 32])?;
        identity_projection(bst(0, 3), tree)?;
        complete(bst(0, 3), tree, &mut [0; 32])
    });
    assert_eq!(applied, Ok(51));
}

#[test]
fn rare_values_are_found_by_their_choices() {
    let numbers = in_range(i64::MIN..=-9).or(in_range(-3..=i64::MAX));
    let lists = list::<Vec<_>, _>(1..=6, (numbers, in_range(0..=u64::MAX), bool(0.1)));
    assert_eq!(for_all(lists, 20_000..20_100, |list| complete(lists, list, &mut [0; 64])), Ok(100));
    assert!(complete(lists, &vec![(0, 0, true)], &mut [0; 2]).unwrap_err().error.is_some());
}

#[test]
fn comap_is_true_bool_is_unsound() {
    let is_true = |&b: &bool| b.then_some(true);
    let broken = sound(bool(0.5).comap_value(is_true), 0..50).unwrap_err();
    assert_eq!((broken.law, broken.counterexample), (Law::Sound, false));
    assert_eq!(sound(pure(true).comap_value(is_true), 0..50), Ok(50));
}

#[test]
fn the_checks_catch_incomplete_generators() {
    let evens = primitive(|choices| choices.draw(4, &mut |dice| dice.up_to(4)) * 2, |&n| n < 10);
    let broken = for_each([8, 12, 3], |n| weak_complete(evens, n, &mut [])).unwrap_err();
    assert_eq!((broken.law, broken.counterexample), (Law::WeakComplete, 3));

    assert_eq!(weak_complete(pure(1), &2, &mut []), Ok(true));
    assert_eq!(identity_projection(pure(1), &2).unwrap_err().law, Law::IdentityProjection);
    assert_eq!(complete(pure(1), &2, &mut []).unwrap_err().law, Law::Complete);
}

#[test]
fn values_shrink() {
    let big = all_trees(10, 15).into_iter().rfind(|tree| labels(tree).len() == 6).unwrap();
    let small = bst(0, 20).shrink(&big, |tree| labels(tree).iter().any(|&n| n >= 12));
    assert_eq!(small, Ok(Tree::node(Leaf, 12, Leaf)));
    let numbers = list(0..=9, in_range(-999..=999));
    assert_eq!(
        numbers.shrink(&vec![5, -700, 31], |all| all.iter().any(|&n| n < -9)),
        Ok(vec![-10])
    );
}

#[test]
fn counterexamples_shrink() {
    use biparser::{many, u8, u16le};
    let cases = (list::<Vec<_>, _>(0..=9, in_range(0..=u16::MAX)), in_range(0..=255));
    let broken = for_all(cases, 0..50, |(list, tag)| {
        let loses_high_byte = u16le().upon_value(|&n: &u16| n & 0xff);
        let case = (*tag, list.clone());
        laws::biparser::backward((u8(), many(loses_high_byte)), &case, b"", &mut [0; 32])
    });
    assert_eq!(broken.unwrap_err().counterexample, (vec![256], 0));
}

#[test]
fn any_source_of_choices_drives_them() {
    let mut random = Random::new(rand_xoshiro::SplitMix64::seed_from_u64(1));
    let heads = (0..1000).filter(|_| bool(0.2).generate(&mut random).unwrap()).count();
    assert!((150..250).contains(&heads), "{heads}");
    assert_eq!(bst(0, 9).generate(&mut Replay::new(&[])), Ok(Leaf));
    assert_eq!(bst(0, 9).generate(&mut FuzzInput::new(&[1, 7])), Ok(Tree::node(Leaf, 7, Leaf)));
}

#[test]
fn ranges_are_uniform() {
    let mut random = Random::seeded(0);
    let mut counts = [0; 10];
    (0..5000)
        .for_each(|_| counts[(in_range(-1..=8).generate(&mut random).unwrap() + 1) as usize] += 1);
    assert!(counts.iter().all(|count| (400..600).contains(count)), "{counts:?}");
}

#[test]
fn generation_ends() {
    fn endless() -> impl Bigenerator<u8> {
        recurse!(bigenerator, endless())
    }
    let mut random = Random::seeded(0);
    assert_eq!(sound(in_range(0..=99).filter(|n| n % 5 == 0), 0..50), Ok(50));
    let (min, max) = (1, 0);
    assert_eq!(in_range(min..=max).generate(&mut random).unwrap_err().kind(), ErrorKind::NoValue);
    assert!(endless().generate(&mut random).unwrap_err().kind().is_fatal());
    assert!(
        from_fns(|_| Err(ErrorKind::NoValue), |(): &(), _| Ok(())).generate(&mut random).is_err()
    );
}
