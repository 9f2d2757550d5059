//! Each form of the language, in both directions and generated.

use crate::support::{Subject, compact};

/// Descriptions with canonical bytes and their value.
const FORMS: &[(&str, &[u8], &str)] = &[
    (
        "main = { a: u24le, b: i24be, c: u64be, d: i64le }",
        b"\x01\x02\x03\xff\xff\xfe\xff\xff\xff\xff\xff\xff\xff\xff\0\0\0\0\0\0\0\x80",
        r#"{"a":197121,"b":-2,"c":18446744073709551615,"d":-9223372036854775808}"#,
    ),
    (
        "endian big\nmain = { a: f16, b: f32, c: f64le }",
        b"\x3c\0\x7f\x80\0\x01\0\0\0\0\0\0\xf0\xff",
        r#"{"a":1.0,"b":{"$float":"nan:0x7f800001"},"c":{"$float":"-inf"}}"#,
    ),
    (
        "main = { a: varint, b: zigzag, c: vlq }",
        b"\xac\x02\x03\x81\0",
        r#"{"a":300,"b":-2,"c":128}"#,
    ),
    (
        r#"main = { a: decimal, " ", b: hex(2), c: decimal(3), d: octal, ";", e: float }"#,
        b"-7 0F00917;2.5",
        r#"{"a":-7,"b":15,"c":9,"d":15,"e":2.5}"#,
    ),
    (
        "main = bits(u16be) { a: bool, b: i3, pad(4), c: enum(u8) { x = 2 } }",
        b"\xf0\x02",
        r#"{"a":true,"b":-1,"c":"x"}"#,
    ),
    (
        "main = { bits(u16le, lsb) { a: u4, n: u12 = len(b) }, b: u8[n] }",
        b"\x25\0\x08\x09",
        r#"{"a":5,"b":[8,9]}"#,
    ),
    ("main = sleb128[2]", b"\x7f\xc0\0", "[-1,64]"),
    ("main = dict(many({ key: char, value: u8 }), sorted)", b"b\x01a\x02", r#"{"b":1,"a":2}"#),
    ("main = bits(u8) { a: u8, if a == 255 then warn(\"full\") }", b"\x01", r#"{"a":1}"#),
    ("main = flags(u8) { read = 1, write = 2 }", b"\x82", r#"{"read":false,"write":true,"_":128}"#),
    (
        "main = { a: latin1(1), b: utf16le(4), c: ascii(1), d: utf16be }",
        b"\xe9\x3d\xd8\0\xdez\0A",
        r#"{"a":"é","b":"😀","c":"z","d":"A"}"#,
    ),
    (
        r#"main = { a: until(b"\0\0", utf16le), b: padded(4, utf8), c: bytes }"#,
        b"a\0\0\x01\0\0hi\0\0\x07",
        r#"{"a":"aĀ","b":"hi","c":{"$hex":"07"}}"#,
    ),
    (
        r#"main = { a: quoted("'"), b: doubled("\"") }"#,
        br#"'it\'s\n'"a""b""#,
        r#"{"a":"it's\n","b":"a\"b"}"#,
    ),
    (
        r#"main = { m: "GET" | "POST", n: optional("!"), p: padded(4, ascii, " ") }"#,
        b"POST!a b ",
        r#"{"m":"POST","n":"!","p":"a b"}"#,
    ),
    ("main = { n: u8 in 1..=9 = len(xs), i: (u8 in 0..n)[20], xs: u8[n] }", b"", ""),
    ("main = many(slip(prefixed(u8, bytes)))", b"\x01\xdb\xdc\xc0", r#"[{"$hex":"c0"}]"#),
    (r#"main = many(decimal, 1.., sep: ", ")"#, b"1, 2", "[1,2]"),
    (
        "main = { xs: many(u8, until: it == 200), y: u8 }",
        b"\x01\xc8\x03",
        r#"{"xs":[1,200],"y":3}"#,
    ),
    ("main = many(u8 in state.., state: 0, next: it)", b"\x01\x01\x09", "[1,1,9]"),
    (
        "main = dict(counted(u8, { key: u8, value: optional({ \"+\", n: i8, return n }) }))",
        b"\x02\x01+\xff\x02",
        r#"{"$pairs":[[1,-1],[2,null]]}"#,
    ),
    (
        "main = { data: concat(many(prefixed(u8 in 1..=3, bytes))), b\"\\0\", return data }",
        b"\x03abc\x01d\0",
        r#"{"$hex":"61626364"}"#,
    ),
    ("main = tagged({ tag: u8, value: utf8 })", b"\x05x", r#"{"$tag":[5,"x"]}"#),
    (
        "main = { t: ascii(2), v: match t { \"ab\" | \"cd\" => u8, \"ef\" => \"!\", _ => bytes } }",
        b"cd\x01",
        r#"{"t":"cd","v":1}"#,
    ),
    (
        "main = { t: u32be, v: match t { 70000 => u8, 2..=9 => {} } }",
        b"\0\0\0\x03",
        r#"{"t":3,"v":{}}"#,
    ),
    (
        "main = { n: u8, let twice = n * 2, xs: u8[twice], y: u8 where it % 7 == 3 }",
        b"\x01\x05\x06\x0a",
        r#"{"n":1,"xs":[5,6],"y":10}"#,
    ),
    ("main = { n: u16be, body: sized(n, { a: u32be, b: u8[100] }) }", b"", ""),
    ("main = map(u8 in 0..=9, 1 << it, log2(it))[2]", b"\0\x09", "[1,512]"),
    (
        "main = { a: { \"!\", x: u8 } | { \"?\", y: u8 } | \"-\", b: if has(a, \"x\") then u8 }",
        b"!\x01\x02",
        r#"{"a":{"x":1},"b":2}"#,
    ),
    ("main = prefixed(u8, utf8 | otherwise(bytes))", b"\x01\xff", r#"{"$hex":"ff"}"#),
    ("main = map(i16be, it / 10.0, round(it * 10))", b"\xff\xe9", "-2.3"),
    (
        "main = map(u8, { high: it >> 4, low: it & 15 }, it.high << 4 | it.low)",
        b"\x12",
        r#"{"high":1,"low":2}"#,
    ),
    (
        "main = { a: u8, align(4), b: u8, pad(1), at: u8 = offsetof(c), c: u8 }",
        b"\x01\0\0\0\x02\0\x07\x03",
        r#"{"a":1,"b":2,"c":3}"#,
    ),
    (
        "main = { n: varint = sizeof(body), sum: u8 = sum8(n..=body), body: sized(n, u8[130]), return body }",
        b"",
        "",
    ),
    (
        "main = { n: decimal = sizeof(a), \":\", a: { x: bytes(9), align(4), y: u8 } }",
        b"10:123456789\x07",
        r#"{"a":{"x":{"$hex":"313233343536373839"},"y":7}}"#,
    ),
    (
        "main = { n: decimal = sizeof(a), \":\", a: { x: bytes(9), align(4), y: u8 }, b: { z: u8 } }",
        b"10:123456789\x07\x08",
        r#"{"a":{"x":{"$hex":"313233343536373839"},"y":7},"b":{"z":8}}"#,
    ),
    (
        "main = { n: decimal = sizeof(n..=a), \":\", a: cobs({ at: u8 = offsetof(y), x: u8, y: u8 }) }",
        b"7:\x04\x02\x07\x08\0",
        r#"{"a":{"x":7,"y":8}}"#,
    ),
    (
        r#"main = { n: decimal = sizeof(n..=a), ":", a: padded(4, { at: u8 = offsetof(y), x: u8, y: u8 }, " ") }"#,
        b"6:\x02\x07\x08 ",
        r#"{"a":{"x":7,"y":8}}"#,
    ),
    (
        "main = { n: decimal = sizeof(n..=body), \":\", body: utf8 }",
        b"11:12345678",
        r#"{"body":"12345678"}"#,
    ),
    (
        "main = { head: { size: u8 = sizeof(body), k: u8 }, body: bytes(head.size) }",
        b"\x02\x09ab",
        r#"{"head":{"k":9},"body":{"$hex":"6162"}}"#,
    ),
    (
        "main = { n: u8 = len(body.xs), s: u8 = sizeof(body.xs), body: inner }\ninner = { y: u8, xs: many(u16be) }",
        b"\x01\x02\x07\0\x05",
        r#"{"body":{"y":7,"xs":[5]}}"#,
    ),
    (
        "main = { a: u8[2], c: u16be = inet(a..=c, u16be(258), b\"\\x01\") }",
        b"\x01\x01\xfc\xfc",
        r#"{"a":[1,1]}"#,
    ),
    (
        "main = { d: bytes(9), a: u32be = adler32(d), x: u8 = xor8(d), c: u8 = crc(\"CRC-8/SMBUS\", d), return d }",
        b"123456789\x09\x1e\x01\xde\x31\xf4",
        r#"{"$hex":"313233343536373839"}"#,
    ),
    (
        "main = { order: \"II\" -> \"little\" | \"MM\" -> \"big\", endian order, a: u16, b: pair }\npair = u16[2]",
        b"MM\0\x01\0\x02\0\x03",
        r#"{"order":"big","a":1,"b":[2,3]}"#,
    ),
    (
        "main = { sep: skip(\",\" | \";\", \",\"), xs: many(decimal, sep: sep) }",
        b",1,2",
        r#"{"xs":[1,2]}"#,
    ),
    (
        "main = list(list(u8))\nlist(x) = \"\\0\" -> null | { \"\\x01\", head: x, tail: list(x) }",
        b"\x01\x01\x07\0\0",
        r#"{"head":{"head":7,"tail":null},"tail":null}"#,
    ),
    (
        "main = { n: u8 in 0..=3, m: twice(u8[n]) }\ntwice(x) = { a: x, b: x }",
        b"\x01\x05\x06",
        r#"{"n":1,"m":{"a":[5],"b":[6]}}"#,
    ),
    ("main = term\nterm = decimal | { \"(\", e: term, \")\", return e }", b"7", "7"),
    (
        "use png\nMAX = 1 << 4\nbytes = u8 in ..MAX\nmain = { a: bytes, b: png.point }",
        b"\x0f\0\0\0\x01\0\0\0\x02",
        r#"{"a":15,"b":{"x":1,"y":2}}"#,
    ),
    (
        "main = { size: u8 = sizeof(v), v: sized(size, match size { 1 => u8, 2 => u16be in 256.. }) }",
        b"\x02\x01\0",
        r#"{"v":256}"#,
    ),
    (
        "main = { not(\"x\"), a: chars(\"a-z\", 1..), peek(\";\"), \";\", end }",
        b"ax;",
        r#"{"a":"ax"}"#,
    ),
    ("encoding auto\nmain = many(until(\"\\n\", utf8))", b"a\n\nb\n", r#"["a","","b"]"#),
];

#[test]
fn every_form_parses_prints_and_generates() {
    for &(description, bytes, value) in FORMS {
        println!("{description}");
        let subject = Subject::new(description);
        if !value.is_empty() {
            subject.assert_both(bytes, value);
        }
        for seed in 0..20 {
            let (value, bytes) = subject.generate(seed, 8, false).unwrap();
            subject.assert_both(bytes, &value);
        }
    }
}

#[test]
fn a_choice_prefers_an_exact_encoding_and_else_rounds() {
    let choice = Subject::new(
        "main = { \"s\", x: f32be, return x } | { \"d\", x: f64be, return x } | { \"i\", x: u8, return x }",
    );
    assert_eq!(["1.5", "0.1", "1", "300"].map(|value| choice.print(value).unwrap()[0]), *b"sdis");
    let narrow = Subject::new("main = f32be");
    assert_eq!(narrow.print("0.1").unwrap(), 0.1f32.to_be_bytes());
    for value in ["1e39", "16777217"] {
        assert!(narrow.print(value).is_err(), "{value}");
    }
    assert!(Subject::new("main = u8").print("1.0").is_err());
}

#[test]
fn a_lenient_field_accepts_a_wrong_value_and_prints_the_right_one() {
    let subject = Subject::new("main = { a: u8, sum: u8 ~= sum8(a), b: u8 }");
    assert_eq!(subject.parse(b"\x01\x09\x02").unwrap(), compact(r#"{"a":1,"b":2}"#));
    subject.assert_both(b"\x01\x01\x02", r#"{"a":1,"b":2}"#);
    subject.assert_edit(b"\x01\x09\x02", &[".b=3"], b"\x01\x09\x03");
    subject.assert_edit(b"\x01\x09\x02", &[".a=4"], b"\x04\x04\x02");
}

#[test]
fn text_files_read_alike_however_they_were_saved() {
    let subject = Subject::new(
        "encoding auto\nmain = many({ word: chars(\"^\\n\", 1..), \"\\n\", return word })",
    );
    let saved: [&[u8]; 6] = [
        b"\xc3\xa9\nb\n",
        b"\xef\xbb\xbf\xc3\xa9\r\nb\r\n",
        b"\xe9\rb",
        b"\xff\xfe\xe9\0\n\0b\0",
        b"\xfe\xff\0\xe9\0\n\0b",
        b"\xe9\0\n\0b\0",
    ];
    for file in saved {
        assert_eq!(subject.parse(file).unwrap(), r#"["é","b"]"#);
    }
    assert_eq!(
        subject.parse(b"\xc3\xa9\n\xe9").unwrap_err().kind(),
        bx_core::ErrorKind::UnknownEncoding
    );
}

#[test]
fn an_enum_in_a_dict_keeps_its_numbers() {
    let subject = Subject::new(
        "entry = { key: enum(u8) { a = 1, b, _ }, value: u8 }
         main = {
           sum: u8 = fold(entries, 0, state + int(it.key))
           entries: dict(many(entry)) where all(it, int(it.key) < 3)
         }",
    );
    subject.assert_both([3, 2, 7, 1, 8], r#"{"entries": {"b": 7, "a": 8}}"#);
    assert!(subject.parse([3, 3, 7]).unwrap_err().message().contains("to hold"));
}
