//! Whole formats: notation, choice, recursion, errors and destinations.

use crate::fault;
use bx_core::ErrorKind::*;
use bx_core::typed::bigenerator::{in_range, list};
use bx_core::typed::{biparser::*, *};
use bx_core::{Limit, Space, laws};

#[derive(Clone, Debug, PartialEq)]
enum Bencode<'i> {
    Int(i64),
    Text(&'i str),
    List(Vec<Bencode<'i>>),
}

fn bencode<'i>() -> impl Biparser<'i, Bencode<'i>> {
    let size = decimal::<usize>().followed_by(literal(":"));
    let int = record!(Bencode::Int { _: literal("i"), 0: decimal(), _: literal("e") });
    let items = literal("l").then(many(recurse!(biparser, bencode()))).followed_by(literal("e"));
    int.or(record!(Bencode::List(items))).or(record!(Bencode::Text(prefixed(size, utf8()))))
}

#[test]
fn a_recursive_format_round_trips() {
    use Bencode::*;
    let (value, p) = (List(vec![Int(-3), List(vec![]), Text("hello world")]), bencode());
    let bytes = p.print_to_vec(&value).unwrap();
    assert_eq!(bytes, b"li-3ele11:hello worlde");
    assert_eq!(p.parse(&bytes), Ok(value));
}

#[test]
fn any_bytes_parse_or_fail_within_the_input() {
    let symbol = in_range(0..=7).map(|index: usize| b"lie12:-\xff"[index]).upon_value(|_: &u8| 0);
    let parsed = laws::for_all(list::<Vec<u8>, _>(0..=9, symbol), 0..5000, |bytes| {
        assert!(bencode().parse(bytes).err().is_none_or(|e| e.offset().unwrap() <= bytes.len()));
        laws::biparser::forward_prefix(bencode(), bytes, &mut [0; 16])
    });
    assert!(parsed.unwrap() > 50);
}

#[test]
fn the_furthest_failure_is_reported() {
    assert_eq!(fault(bencode().parse(b"li1eli2xee")), (Mismatch, 7));
    assert_eq!(fault(bencode().parse(b"l2:a\xffe")), (bx_core::ErrorKind::Encoding, 4));
    assert_eq!(fault(bencode().parse(b"li1e")), (Truncated, 4));
    assert_eq!(fault(bencode().parse(b"i1ex")), (LeftOver, 3));
    let digits = many::<String, _>(char().filter(char::is_ascii_digit));
    assert_eq!(fault(digits.filter(|all| all.len() > 2).parse(b"12x")), (Constraint, 0));
}

#[test]
fn printing_reports_the_alternative_that_was_meant() {
    #[derive(Debug)]
    enum Number {
        Small(u8),
        Large(u16),
    }
    let number = record!(Number::Small(hex(1))).or(record!(Number::Large(hex(3))));
    assert_eq!(fault(number.print_to_vec(&Number::Small(16))), (Range, 0));
    assert_eq!(fault(number.print_to_vec(&Number::Large(4096))), (Range, 0));
}

#[test]
fn depth_is_limited() {
    let deep = [vec![b'l'; 100_000], vec![b'e'; 100_000]].concat();
    assert_eq!(fault(bencode().parse(&deep)).0, Limit(Limit::Depth));
    let value = Input::new(&deep[99_860..100_140]).with_depth_limit(150).parse(bencode()).unwrap();
    assert_eq!(fault(bencode().print_to_vec(&value)).0, Limit(Limit::Depth));
}

#[test]
fn an_item_of_no_bytes_is_refused() {
    let empties = many::<Vec<_>, _>(optional(literal("a")));
    assert_eq!(fault(empties.parse(b"ab")), (Limit(Limit::Steps), 1));
    assert_eq!(fault(empties.print_to_vec(&vec![Some(()), None])), (Ambiguous, 1));
}

#[test]
fn a_full_collection_is_not_the_end_of_the_list() {
    let full = (Full(Space::Collection), 2);
    assert_eq!(fault(many::<heapless::Vec<_, 2>, _>(u8()).parse_prefix(b"abc")), full);
    assert_eq!(fault(replicate::<arrayvec::ArrayVec<_, 2>, _>(3, u8()).parse(b"abc")), full);
    let huge = counted::<Vec<_>, _, _>(u32be(), u8()).parse(b"\xff\xff\xff\xffa");
    assert_eq!(fault(huge), (Truncated, 5));
}

#[test]
fn a_failure_leaves_the_destination_as_it_was() {
    let (mut fixed, mut growing) = (arrayvec::ArrayVec::<u8, 5>::new(), vec![9]);
    u32be().print_into(&1, &mut fixed).unwrap();
    assert_eq!(fault(u16be().print_into(&2, &mut fixed)).0, Full(Space::Output));
    assert_eq!(fault((u8(), hex(1)).print_into(&(1, 16), &mut growing)), (Range, 1));
    assert_eq!((&fixed[..], &growing[..]), (&[0, 0, 0, 1][..], &[9][..]));

    let mut buffer = [0; 3];
    let mut output = Output::new(&mut buffer);
    assert_eq!([1, 2].map(|n| output.print(u16be(), &n).is_ok()), [true, false]);
    assert_eq!(output.into_bytes(), [0, 1]);
}

#[test]
fn printing_clones_nothing() {
    #[derive(Debug, PartialEq)]
    struct Unique(u8);
    #[derive(Debug, PartialEq)]
    struct Pair(Vec<Unique>, Unique);
    let unique = record!(Unique(u8()));
    let pair = bx! {
        first <- counted(u8(), unique).upon(|pair: &Pair| &pair.0);
        let gap = literal("-");
        gap;
        second <- unique.upon(|pair: &Pair| &pair.1);
        return Pair(first, second)
    };
    let value = pair.parse(b"\x01a-b").unwrap();
    assert_eq!(value, Pair(vec![Unique(b'a')], Unique(b'b')));
    assert_eq!(pair.print_to_vec(&value).unwrap(), b"\x01a-b");
}

/// A codec of whole slices, which knows nothing of combinators.
#[derive(Clone, Copy)]
struct Run;

impl Bx for Run {
    type Pre = usize;
    type View = usize;
}

impl Forward<Input<'_>> for Run {
    fn forward(self, input: &mut Input<'_>) -> Step<usize> {
        match input.rest().iter().position(|&byte| byte != b'|') {
            Some(count) if input.rest()[count] == b'.' => input.take(count + 1).map(|_| count),
            Some(at) => input.fail_at(at, Mismatch),
            None => Err(Truncated),
        }
    }
}

impl Backward<Output<'_>> for Run {
    fn backward(self, &count: &usize, output: &mut Output<'_>) -> Step<usize> {
        output.write_with(|room| {
            room.get_mut(..=count).ok_or(Full(Space::Output))?.fill(b'|');
            room[count] = b'.';
            Ok(count + 1)
        })?;
        Ok(count)
    }
}

#[test]
fn a_biparser_can_be_implemented_on_slices() {
    let runs = prefixed(varint(), many(Run));
    let bytes = runs.print_to_vec(&vec![1000, 2]).unwrap();
    assert_eq!(runs.parse(&bytes), Ok(vec![1000, 2]));
    assert_eq!(runs.printed_len(&vec![200, 200]), Ok(404));
    assert_eq!(fault(runs.parse(b"\x04|.|x")), (Mismatch, 4));
}
