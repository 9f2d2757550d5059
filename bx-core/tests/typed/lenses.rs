//! The paper's section 5 and its appendix on trees.

use bx_core::laws::lens::*;
use bx_core::laws::{Law, for_all};
use bx_core::typed::bigenerator::{in_range, list};
use bx_core::typed::lens::{at_key, at_keys, primitive};
use bx_core::typed::tree::{Tree, Tree::Leaf, bst, right, root, spine};
use bx_core::typed::*;
use bx_core::{ErrorKind, Space};
use std::collections::{BTreeMap, HashMap};

fn single(label: i32) -> Tree {
    Tree::node(Leaf, label, Leaf)
}

fn t0() -> Tree {
    Tree::node(single(0), 1, single(2))
}

fn maps() -> impl Bigenerator<Vec<(u8, u8)>, BTreeMap<u8, u8>> {
    list::<Vec<_>, _>(0..=8, (in_range(0..=3), in_range(0..=1))).map(BTreeMap::from_iter)
}

#[test]
fn the_spine_of_t0() {
    let mut tree = t0();
    assert_eq!(spine().get(&tree), Ok(vec![1, 2]));
    assert_eq!(spine().put(&[3, 4, 5], &mut tree), Ok(vec![3, 4, 5]));
    assert_eq!(tree, Tree::node(single(0), 3, Tree::node(Leaf, 4, single(5))));
    spine().put(&[9], &mut tree).unwrap();
    assert_eq!(tree, Tree::node(single(0), 9, Leaf));
}

#[test]
fn spine_obeys_every_law() {
    let cases = (bst(0, 9), bst(0, 9), list::<Vec<_>, _>(0..=5, in_range(0..=9)));
    let all = for_all(cases, 0..200, |(tree, other, labels)| {
        Ok(backward(spine(), labels, tree)?
            && weak_backward(spine(), labels, tree, other)?
            && identity_projection(spine(), labels, tree)?
            && forward(spine(), tree)?
            && weak_forward(spine(), &spine().get(tree).unwrap(), tree)?)
    });
    assert_eq!(all, Ok(200));
}

#[test]
fn at_key_obeys_every_law() {
    let all = for_all((maps(), maps(), in_range(0..=1)), 0..200, |(map, other, value)| {
        forward(at_key(2), map)?;
        weak_forward(at_key(2), value, map)?;
        Ok(weak_backward(at_key(2), value, map, other)?
            && identity_projection(at_key(2), value, map)?
            && backward(at_key(2), value, map)?)
    });
    assert_eq!(all, Ok(200));
}

#[test]
fn at_keys_round_trips_on_lists_of_its_length() {
    let cases = (maps(), maps(), list::<Vec<_>, _>(0..=3, (in_range(0..=3), in_range(0..=1))));
    let applied = for_all(cases, 0..300, |(map, other, pairs)| {
        let (keys, values): (Vec<u8>, Vec<u8>) = pairs.iter().copied().unzip();
        let lens = at_keys::<Vec<u8>, _>(&keys);
        identity_projection(lens, &values, map)?;
        weak_backward(lens, &values, map, other)?;
        weak_forward(lens, &values, map)?;
        Ok(backward(lens, &values, map)? & forward(lens, map)?)
    });
    assert!(applied.unwrap() > 100);
    let refused = at_keys(&[1]).put(&vec![1, 2], &mut BTreeMap::new());
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Length);
}

#[test]
fn two_values_for_one_place_conflict_and_change_nothing() {
    let (lens, mut map) = (at_keys(&["a", "b", "a"]), HashMap::from([("a", 0)]));
    assert_eq!(lens.put(&vec![1, 2, 3], &mut map).unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(map, HashMap::from([("a", 0)]));
    assert_eq!(lens.put(&vec![1, 2, 1], &mut map), Ok(vec![1, 2, 1]));
    assert_eq!(map, HashMap::from([("a", 1), ("b", 2)]));
}

#[test]
fn a_put_that_fails_part_way_changes_nothing() {
    let mut map = heapless::LinearMap::<u8, u8, 1>::new();
    let refused = (at_key(1), at_key(2)).put(&(5, 6), &mut map);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Full(Space::Collection));
    assert!(map.is_empty());
    assert_eq!(right().put(&t0(), &mut Leaf).unwrap_err().kind(), ErrorKind::Path);
}

#[test]
fn conflicts_are_seen_through_composition() {
    let (mut tree, second) = (t0(), right().compose(root()));
    let refused = (second, right()).put(&(Some(7), single(8)), &mut tree);
    assert_eq!((refused.unwrap_err().kind(), &tree), (ErrorKind::Conflict, &t0()));
    assert!(right().compose((root(), root())).put(&(Some(7), None), &mut tree).is_err());
    (second, right().compose(right())).put(&(Some(7), single(8)), &mut tree).unwrap();
    assert_eq!(spine().get(&tree), Ok(vec![1, 7, 8]));
}

#[test]
fn the_checks_catch_bad_lenses() {
    let counts_puts = primitive(
        |source: &(u8, u8)| Some(source.0),
        |view, source| {
            *source = (view, source.1 + 1);
            Ok(())
        },
    );
    assert_eq!(forward(counts_puts, &(1, 0)).unwrap_err().law, Law::Forward);
    assert_eq!(weak_forward(counts_puts, &1, &(1, 0)).unwrap_err().law, Law::WeakForward);
    assert_eq!(backward(pure(1), &2, &()).unwrap_err().law, Law::Backward);

    let never_writes = lens::from_fns(|source: &mut &u8| Ok(**source), |&view: &u8, _| Ok(view));
    assert_eq!(weak_backward(never_writes, &1, &0, &0).unwrap_err().law, Law::WeakBackward);
}
