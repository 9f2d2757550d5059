//! The definitions of the paper's section 2, line for line.

use bx_core::ErrorKind;
use bx_core::typed::{biparser::*, *};

fn head(text: &str) -> Option<char> {
    text.chars().next()
}

fn tail(text: &str) -> Option<&str> {
    text.get(head(text)?.len_utf8()..)
}

fn digits<'i>() -> impl Biparser<'i, str, String> {
    bx! {
        d <- char().comap_value(head);
        if d.is_ascii_digit() {
            igits <- recurse!(biparser, digits()).comap(tail);
            return format!("{d}{igits}")
        } else if d == ' ' {
            return " ".into()
        } else {
            fail(ErrorKind::Mismatch)
        }
    }
}

pub fn int<'i>() -> impl Biparser<'i, usize> {
    let printed = digits().upon(String::as_str).upon_value(|n: &usize| format!("{n} "));
    printed.try_map(|ds| ds.trim_end().parse().ok())
}

fn replicate_chars<'i>(n: usize) -> impl Biparser<'i, str, String> {
    bx! {
        if n == 0 {
            return String::new()
        } else {
            v <- char().comap_value(head);
            vs <- recurse!(biparser, replicate_chars(n - 1)).comap(tail);
            return format!("{v}{vs}")
        }
    }
}

pub fn string<'i>() -> impl Biparser<'i, str, String> {
    int().upon_value(|text: &str| text.chars().count()).bind(replicate_chars)
}

#[test]
fn string_parses_lambda() {
    let parsed = string().parse_prefix(b"6 lambda calculus");
    assert_eq!(parsed, Ok(("lambda".into(), &b" calculus"[..])));
}

#[test]
fn string_prints_ski() {
    assert_eq!(string().print_to_vec("SKI").unwrap(), b"3 SKI");
    assert_eq!(string().print_to_vec("λx").unwrap(), "2 λx".as_bytes());
}

#[test]
fn the_map_of_the_paper_names_real_tests() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("../docs/paper.md")).unwrap();
    let cells = page.lines().filter_map(|row| row.split('|').nth(3));
    let tests: Vec<_> =
        cells.flat_map(|cell| cell.split('`')).filter_map(|name| name.split_once("::")).collect();
    assert!(tests.len() > 30);
    for (file, test) in tests {
        let source = std::fs::read_to_string(root.join(format!("tests/typed/{file}.rs"))).unwrap();
        assert!(source.contains(&format!("#[test]\nfn {test}()")), "{file}::{test}");
    }
}
