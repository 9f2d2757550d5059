//! Errors say which field is at fault.

use bx_core::typed::{biparser::*, *};
use bx_core::{Error, ErrorKind};

#[derive(Clone, Debug, PartialEq)]
struct Log {
    r#type: u8,
    rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq)]
enum Row {
    Point { x: u8, ys: [u8; 2] },
    Pair(u8, u8),
    Nested(Box<Log>),
}

fn digit<'i>() -> impl Biparser<'i, u8> {
    decimal::<u8>().filter(|&n| n < 10).followed_by(literal(" "))
}

fn log<'i>() -> impl Biparser<'i, Log> {
    let nested = recurse!(biparser, log()).map(Box::new).upon(Box::as_ref);
    let row = (record!(Row::Point { _: literal("p"), x: digit(), ys: array(digit()) }))
        .or(literal("q").then(record!(Row::Pair(digit(), digit()))))
        .or(literal("(").then(record!(Row::Nested(nested))));
    record!(Log { r#type: digit(), rows: many(row), _: literal(")") })
}

fn path<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    result.unwrap_err().path().into()
}

#[test]
fn parsing_names_the_failure_that_got_furthest() {
    for (text, expected) in [
        ("x", ".type"),
        ("1 p1 2 3 p1 2 33 )", ".rows[1].ys[1]"),
        ("1 q1 x", ".rows[0].1"),
        ("1 q1 2 (2 p77 ))", ".rows[1].rows[0].x"),
        ("1 q1 2 ))", ""),
        (&format!("{}p1 22", "1 (".repeat(8) + "1 "), &format!("{}.ys[0]", ".rows[0]".repeat(9))),
    ] {
        assert_eq!(path(log().parse(text.as_bytes())), expected, "{text}");
    }
    let error = log().parse(b"1 p10 ").unwrap_err();
    assert_eq!(error.to_string(), "byte 3: .rows[0].x: a condition is false");
}

#[test]
fn printing_names_the_field_of_the_variant_that_was_meant() {
    let printed = |row| log().print_to_vec(&Log { r#type: 1, rows: vec![Row::Pair(1, 2), row] });
    assert_eq!(path(printed(Row::Point { x: 1, ys: [2, 30] })), ".rows[1].ys[1]");
    assert_eq!(path(printed(Row::Pair(10, 2))), ".rows[1].0");
    assert_eq!(
        path(printed(Row::Nested(Box::new(Log { r#type: 10, rows: vec![] })))),
        ".rows[1].type"
    );
}

#[test]
fn counted_items_and_named_steps() {
    let table =
        || named("table", counted::<Vec<_>, _, _>(u8(), counted::<Vec<_>, _, _>(u8(), u24be())));
    assert_eq!(path(table().parse(b"\x02\0\x02abcd")), ".table[1][1]");
    assert_eq!(path(table().print_to_vec(&vec![vec![], vec![1 << 24]])), ".table[1][0]");
}

#[test]
fn an_abandoned_alternative_leaves_no_path_behind() {
    let second = (named("a", u8().filter(|_| false)).or(u8()), named("b", u8()));
    let error = second.parse(b"1").unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Truncated, ".b"));
}

#[test]
fn a_frame_is_decoded_again_in_the_rest_of_the_scratch_buffer() {
    let fault = |scratch: &mut [u8]| {
        let error = cobs(named("n", u16be())).parse_with(b"\x02a\0", scratch).unwrap_err();
        (error.kind(), error.path().to_owned())
    };
    assert_eq!(fault(&mut [0; 4]), (ErrorKind::Length, ".n".into()));
    assert_eq!(fault(&mut [0; 2]), (ErrorKind::Length, "".into()));
}
