//! The paper's section 4, through the checks that users run.

use crate::paper::{int, string};
use bx_core::laws::biparser::*;
use bx_core::laws::{Law, for_all, for_each, injective_arrow};
use bx_core::typed::bigenerator::{in_range, list};
use bx_core::typed::{biparser::*, *};
use bx_core::{ErrorKind, Space};

fn characters() -> impl Bigenerator<char> {
    let codes = in_range(0x20..=0x7e).or(in_range(0..=0x10ffff));
    codes.try_map(char::from_u32).upon_value(|&c: &char| c.into())
}

fn texts() -> impl Bigenerator<String> {
    list(0..=12, characters())
}

#[test]
fn char_obeys_every_law() {
    let all = for_all((characters(), texts()), 0..200, |(c, suffix)| {
        let (alone, followed) = (c.to_string(), format!("{c}{suffix}"));
        Ok(backward(char(), c, suffix.as_bytes(), &mut [0; 64])?
            && weak_backward(char(), c, suffix.as_bytes(), &mut [0; 64])?
            && forward(char(), alone.as_bytes(), &mut [0; 64])?
            && weak_forward(char(), c, followed.as_bytes(), &mut [0; 64])?
            && identity_projection(char(), c, &mut [])?)
    });
    assert_eq!(all, Ok(200));
}

#[test]
fn string_is_backward_round_tripping() {
    let all = for_all((texts(), texts()), 0..200, |(text, suffix)| {
        Ok(weak_backward(string(), text, suffix.as_bytes(), &mut [0; 128])?
            && identity_projection(string(), text, &mut [])?
            && backward(string(), text, suffix.as_bytes(), &mut [0; 128])?
            && backward(string(), text, b"", &mut [0; 128])?)
    });
    assert_eq!(all, Ok(200));
}

#[test]
fn string_is_forward_round_tripping_without_leading_zeros() {
    let all = for_all(texts(), 0..200, |text| {
        let whole = format!("{} {text}", text.chars().count());
        let longer = format!("{whole}!");
        Ok(weak_forward(string(), text, longer.as_bytes(), &mut [0; 128])?
            && forward(string(), whole.as_bytes(), &mut [0; 128])?
            && forward_prefix(string(), longer.as_bytes(), &mut [0; 128])?
            && !forward(string(), longer.as_bytes(), &mut [0; 128])?)
    });
    assert_eq!(all, Ok(200));
}

#[test]
fn return_is_weak_but_not_strong_backward_round_tripping() {
    let (one, numbers) = (pure::<u8, u8>(1), in_range(1..=255));
    assert_eq!(for_all(numbers, 0..50, |n| weak_backward(one, n, b"s", &mut [0; 4])), Ok(50));
    let broken = for_all(numbers, 0..50, |n| backward(one, n, b"s", &mut [0; 4])).unwrap_err();
    assert_eq!(broken.to_string(), "backward round-tripping fails on 2");
    assert_eq!(identity_projection(one, &2, &mut []).unwrap_err().law, Law::IdentityProjection);
}

#[test]
fn leading_zeros_break_forward_round_tripping() {
    let check = |text: &&str| forward(string(), text.as_bytes(), &mut [0; 16]);
    let broken = for_each(["2 ab", "nonsense", "02 ab"], check).unwrap_err();
    assert_eq!((broken.law, broken.counterexample), (Law::Forward, "02 ab"));
    assert_eq!(weak_forward(int(), &0, b"00 ", &mut [0; 8]).unwrap_err().law, Law::WeakForward);
    assert_eq!(forward_prefix(int(), b"00 x", &mut [0; 8]).unwrap_err().law, Law::Forward);
}

#[test]
fn weak_backward_survives_any_composition() {
    // The projections are wrong on purpose: only the strong law depends on them.
    fn odd<'i>() -> impl Biparser<'i, u8> {
        bx! {
            a <- u8().upon_value(|n: &u8| n / 3);
            b <- u8().comap_value(move |n: &u8| n.checked_add(a));
            return a ^ b
        }
    }
    assert_eq!(for_each(0..=255, |n| weak_backward(odd(), n, b"s", &mut [0; 4])), Ok(192));
}

#[test]
fn replicate_is_an_injective_arrow_and_read_is_not() {
    let effects = || (Input::new(b"abc"), Output::counter(&mut []));
    let (chars, length) = (|n| replicate::<String, _>(n, char()), String::len);
    assert_eq!(
        for_each(0..5, |n| injective_arrow(chars, length, n, &"ab".into(), effects())),
        Ok(4)
    );

    let read = |digits: String| pure_with(move || digits.parse::<u8>().unwrap());
    let check = |digits: &String| injective_arrow(read, u8::to_string, digits, &(), effects());
    let broken = for_each(["0", "00"].map(String::from), check).unwrap_err();
    assert_eq!(broken.to_string(), "arrow injectivity fails on \"00\"");
}

#[test]
fn a_greedy_biparser_holds_only_on_whole_input() {
    assert_eq!(backward(utf8::<&str>(), &"ab", b"", &mut [0; 8]), Ok(true));
    assert_eq!(
        weak_backward(utf8::<&str>(), &"ab", b"c", &mut [0; 8]).unwrap_err().law,
        Law::WeakBackward
    );
}

#[test]
fn a_small_buffer_is_not_a_pass() {
    let unchecked = backward(u32le(), &1, b"", &mut [0; 3]).unwrap_err();
    assert!(unchecked.to_string().contains("cannot be checked"));
    assert_eq!(unchecked.error.unwrap().kind(), ErrorKind::Full(Space::Output));
    assert!(forward(cobs(u8()), b"\x02a\0", &mut [0; 4]).is_err());
}
