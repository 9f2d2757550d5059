//! Functions that the host supplies for `extern`.

use crate::support::Subject;
use bx_core::{Compiler, Error, ErrorKind, Format, Workspace};

const DECLARED: &str = "extern ones(data)\nextern turn(data, by)\nextern same(x)\nextern half(n)\n";

fn supplying(compiler: Compiler) -> Compiler {
    compiler
        .function("ones", |arguments, result| {
            let data = arguments[0].as_bytes().ok_or(ErrorKind::Type)?;
            result.int(data.iter().map(|byte| byte.count_ones()).sum::<u32>())?;
            Ok(())
        })
        .function("turn", |arguments, result| {
            let (data, by) = (arguments[0].as_bytes(), arguments[1].as_int::<i64>());
            let (data, by) = data.zip(by).ok_or(ErrorKind::Type)?;
            result.bytes(&data.iter().map(|it| it.wrapping_add(by as u8)).collect::<Vec<_>>())?;
            Ok(())
        })
        .function("same", |arguments, result| Ok(result.value(&arguments[0]).map(drop)?))
        .function("half", |arguments, result| match arguments[0].as_int::<i64>() {
            Some(255) | None => Err(Error::new(ErrorKind::Function).with_message("it is broken")),
            Some(n) if n % 2 == 1 => Err(Error::new(ErrorKind::Range).with_message("it is odd")),
            Some(n) => Ok(result.int(n / 2).map(drop)?),
        })
}

fn subject(rules: &str) -> Subject {
    Subject::build(|compiler| supplying(compiler).compile("test", &format!("{DECLARED}{rules}")))
}

#[test]
fn a_checksum_is_checked_computed_and_kept_right() {
    let format = subject("main = many({ a: u8, b: u16be, check: u8 = ones(a..=b) })");
    format.assert_both([1, 1, 3, 4], r#"[{"a":1,"b":259}]"#);
    assert_eq!(format.set([1, 1, 3, 4], &[".[0].a=255"]).unwrap(), [255, 1, 3, 11]);
    let error = format.parse([1, 1, 3, 4, 0, 0, 0, 1]).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Checksum, ".[1].check"));
    for seed in 0..20 {
        let (value, bytes) = format.generate(seed, 5, false).unwrap();
        assert_eq!(format.parse(bytes).unwrap(), value);
    }
}

#[test]
fn a_cipher_is_the_source_of_a_via() {
    let format = subject(
        "main = { key: u8, body: via(map(bytes, turn(it, -key), turn(it, key)), { n: u8, s: ascii }) }",
    );
    format.assert_both(b"\x01\x08ij", r#"{"key":1,"body":{"n":7,"s":"hi"}}"#);
    assert_eq!(format.set(b"\x01\x08ij", &[".key=2"]).unwrap(), b"\x02\x09jk");
    let (value, bytes) = format.generate(1, 5, false).unwrap();
    assert_eq!(format.parse(bytes).unwrap(), value);
}

#[test]
fn lists_and_records_pass_both_ways() {
    let format = subject(
        "main = {
           p: map({ xs: u8[2], s: ascii(1) }, same(it), same(it))
           let both = same({ first: [p.xs, p.s], second: 9 })
           n: u8 = both.first[0][1] + both.second
         }",
    );
    format.assert_both(b"\x01\x02a\x0b", r#"{"p":{"xs":[1,2],"s":"a"}}"#);
    assert_eq!(format.set(b"\x01\x02a\x0b", &[".p.xs[1]=3"]).unwrap(), b"\x01\x03a\x0c");
}

#[test]
fn a_refusal_tries_the_next_alternative_and_a_fault_does_not() {
    let format = subject("main = { xs: many(map(u8, half(it), it * 2) | ascii(1)) }");
    format.assert_both(b"\x04a", r#"{"xs":[2,"a"]}"#);
    let error = format.parse([4, 255]).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Function, ".xs[1]"));
    assert_eq!(error.message(), "`half(it)` fails: it is broken");

    let format = subject("main = { x: map(u8, it * 2, half(it) + 0) }");
    let error = format.print(r#"{"x":3}"#).unwrap_err();
    assert_eq!(error.to_string(), ".x: `half(it)` fails: it is odd");
}

#[test]
fn only_the_functions_that_are_reached_must_be_supplied() {
    let description = "extern f(x)\nplain = u8\nmain = map(u8, f(it), f(it))";
    let error = Format::new(description).unwrap_err();
    assert_eq!(error.message(), "the extern function `f` is not supplied");
    assert_eq!(error.line_column(), Some((1, 8)));
    assert!(Compiler::new().rule("plain").compile("test", description).is_ok());
    for (wrong, message) in [
        ("main = u8 where f(it, 1)", "`f` takes 1 argument, but is given 2"),
        ("main = { x: f(1) }", "expected a format, but `f` is a function"),
        ("f = u8", "the rule `f` is defined twice"),
    ] {
        assert_eq!(Format::new(&format!("extern f(x)\n{wrong}")).unwrap_err().message(), message);
    }
}

#[test]
fn extern_is_still_a_name() {
    for rules in
        ["extern = u8\nmain = { extern: extern }", "extern(x) = x\nmain = { extern: extern(u8) }"]
    {
        let (format, mut workspace) = (Format::new(rules).unwrap(), Workspace::growing());
        let value = format.program().parse(&[7], &mut workspace).unwrap();
        assert_eq!(value.get(".extern").unwrap().as_int(), Some(7));
    }
}
