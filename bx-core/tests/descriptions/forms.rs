//! Lists in expressions, transforms, bit streams, and the forms of numbers and text around them.

use crate::support::{Subject, unhex};
use bx_core::{Buffer, ErrorKind, Format, Limit, Workspace, json};

/// Asserts both directions, and that what is generated parses and prints.
#[track_caller]
fn holds(description: &str, hex: &str, value: &str) -> Subject {
    let subject = Subject::new(description);
    subject.assert_both(unhex(hex), value);
    for seed in 0..20 {
        let (value, bytes) = subject.generate(seed, 6, seed % 2 == 1).unwrap();
        assert_eq!(subject.parse(&bytes).unwrap(), value);
        assert_eq!(subject.print_like(&value, &bytes).unwrap(), bytes);
        assert_eq!(subject.parse(subject.print(&value).unwrap()).unwrap(), value);
    }
    subject
}

#[track_caller]
fn gives(expression: &str, value: &str) {
    let description = format!("main = {{ xs: u8[3], s: utf8, v: \"\" -> {expression} }}");
    let found = Subject::new(&description).get("\x01\x02\x07Zoë", ".v").unwrap();
    assert_eq!(found, crate::support::compact(value), "{expression}");
}

#[track_caller]
fn is_refused(description: &str, words: &str) {
    let error = Format::new(description).unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

#[test]
fn expressions_work_on_lists() {
    gives("each(xs, it * 2)", "[2, 4, 14]");
    gives("each(xs, { at: index, odd: it % 2 == 1 })[2]", r#"{"at": 2, "odd": true}"#);
    gives("total(xs, it * index)", "16");
    gives("len(bytes(s))", "4");
    gives("total(b\"\\x01\\xff\", it)", "256");
    gives("[find(xs, it > 1), find(xs, it > 9)]", "[2, null]");
    gives("fold(xs, [], [it] + state)", "[7, 2, 1]");
    gives("fold(xs, \"\", state + text(it))", r#""127""#);
    gives("each(xs, total(xs, it) - it)", "[9, 8, 3]");
    gives("[xs[1..], xs[..=0], xs[-1..], xs[2..1], xs[..9]]", "[[2,7],[1],[7],[],[1,2,7]]");
    gives("[s[1..], s[..-1], lower(s)]", r#"["oë", "Zo", "zoë"]"#);
    gives("[[10, 20, 30][xs[0]], 2 in xs, 3 in xs, xs[2] in [1, 7]]", "[20, true, false, true]");
    gives("[int(\"-12\"), int(true), text(xs[2])]", r#"[-12, 1, "7"]"#);
}

#[test]
fn an_enum_has_its_number() {
    let description = "main = { k: enum(u8) { a = 2, b = 3, _ }, xs: u8[int(k) & 3] }";
    holds(description, "020506", r#"{"k": "a", "xs": [5, 6]}"#)
        .assert_both([1, 9], r#"{"k": 1, "xs": [9]}"#);
}

#[test]
fn index_is_the_position_unless_something_has_that_name() {
    holds("main = bytes(index)[3]", "616263", r#"[{"$hex":""},{"$hex":"61"},{"$hex":"6263"}]"#);
    holds("row(n) = { i: u8 = n }\nmain = many(row(index))", "0001", "[{}, {}]");
    let inner = "main = { k: u8[2], n: { c: u8 = count(k, it == index) }[2] }";
    holds(inner, "01010002", r#"{"k": [1, 1], "n": [{}, {}]}"#);
    let field = "main = { index: u8 in 0..3, xs: ascii(index)[2] }";
    holds(field, "016162", r#"{"index": 1, "xs": ["a", "b"]}"#);
    is_refused("row = u8 where it == index\nmain = many(row)", "item(index)");
}

#[test]
fn a_new_form_gives_way_to_what_a_description_names() {
    let echo = "main = { right: char, text: char, right, text }";
    Subject::new(echo).assert_both("abab", r#"{"right": "a", "text": "b"}"#);
    let rule = "text(n) = ascii(n)\nname = text(2)\npair(x) = { a: x }\nmain = pair(name)";
    Subject::new(rule).assert_both("ab", r#"{"a": "ab"}"#);
}

#[test]
fn tables_follow_their_items() {
    let description = "list = { n: u8 = len(xs), xs: prefixed(u8, ascii)[n], return xs }
        main = { at: varint[2] = each(l, offsetof(it)), l: list where len(it) == 2, c: u8[2] = each(l, sum8(it)) }";
    let subject = holds(description, "030502016101626263", r#"{"l": ["a", "b"]}"#);
    let long = subject.set(unhex("030502016101626263"), &[&format!(".l[0]={:?}", "a".repeat(130))]);
    assert_eq!(long.unwrap()[..3], [4, 0x87, 1]);
    let error = subject.parse(unhex("030602016101626263")).unwrap_err();
    assert_eq!((error.offset(), error.path().starts_with(".at")), (Some(0), true), "{error}");
}

#[test]
fn here_is_the_offset_of_its_place() {
    let description = "main = { n: varint = sizeof(s), h: u8 = here(), s: ascii(n), let at = here(), e: u8 = at % 256 }";
    let subject = holds(description, "01016103", r#"{"s": "a"}"#);
    let long = subject.print(&format!(r#"{{"s": {:?}}}"#, "a".repeat(200))).unwrap();
    assert_eq!((long[2], long[203]), (2, 203));
}

#[test]
fn a_state_may_be_a_record() {
    let description = "main = many({ sum: u8 = state.sum, n: u8 }, state: { sum: 0, n: 0 },
        next: { sum: (state.sum + it.n) & 255, n: state.n + 1 })";
    holds(description, "000505020701", r#"[{"n": 5}, {"n": 2}, {"n": 1}]"#);
}

#[test]
fn a_derived_look_ahead_is_checked() {
    let description =
        "main = { n: peek(u8) = sizeof(body), size: u8 = sizeof(body), body: ascii(n) }";
    holds(description, "026162", r#"{"body": "ab"}"#);
}

#[test]
fn a_source_may_be_any_format_of_bytes() {
    holds("main = via(xor(b\"\\x01\\x02\"), u8[3])", "000002", "[1, 2, 3]");
    holds("main = via(encoded(\"cp037\", 3), decimal(3))", "f0f4f2", "42");
    let text =
        holds("main = { \"<\", v: via(base64, u16be), \">\", return v }", "3c4151493d3e", "258");
    assert!(text.format.is_text());
    text.assert_edit("<AQI=>", &[".=259"], "<AQM=>");
    holds("main = base64url", "2d5f38", r#"{"$hex": "fbff"}"#);
    holds("main = only(u16be) | u8[3]", "010203", "[1, 2, 3]");
}

#[test]
fn decoded_bytes_are_measured() {
    let description =
        "main = { n: u8 = sizeof(decoded(v)), v: via(deflate, ascii), c: u8 = sum8(decoded(v)) }";
    let subject = holds(description, "024b4c0200c3", r#"{"v": "ab"}"#);
    let edited = subject.set(unhex("024b4c0200c3"), &[r#".v="abc""#]).unwrap();
    assert_eq!((edited[0], edited.last()), (3, Some(&0x26)));
}

#[test]
fn the_choices_of_a_compressor_are_layout() {
    let (subject, stored) =
        (Subject::new("main = { v: via(deflate, ascii), n: u8 }"), "010200fdff616200");
    subject.assert_edit(unhex(stored), &[".n=1"], unhex("010200fdff616201"));
    let (input, mut workspace) = (unhex(stored), Workspace::growing());
    let program = subject.format.program();
    assert_eq!(program.is_canonical(&input, &mut workspace, &mut Buffer::growing()), Ok(true));
}

#[test]
fn compressed_data_is_limited_and_its_damage_has_a_place() {
    let subject = Subject::new("main = { pad(3), v: via(zlib, u16be[500]) }");
    let mut bytes = subject.print(&format!(r#"{{"v": {:?}}}"#, [7; 500])).unwrap();
    let mut workspace = Workspace::growing();
    workspace.options.max_decoded = 999;
    let error = subject.format.program().parse(&bytes, &mut workspace).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Decoded));
    assert_eq!(subject.parse(&bytes[..9]).unwrap_err().kind(), ErrorKind::Truncated);
    bytes[5] |= 6;
    let error = subject.parse(&bytes).unwrap_err();
    assert!(error.path() == ".v" && (5..14).contains(&error.offset().unwrap()), "{error}");
}

#[test]
fn sizes_count_bits_in_a_bit_stream() {
    holds("main = bitstream({ a: u3, b: i7 }, lsb)", "fd03", r#"{"a": 5, "b": -1}"#);
    holds("main = bitstream(signed_exp_golomb[3])", "a6", "[0, 1, -1]");
    holds("main = bitstream({ a: unary, b: unary(0) })", "c8", r#"{"a": 2, "b": 1}"#);
    let sized = "item = { a: bool, b: if a then u2 }\nmain = bitstream({ n: u6 = sizeof(xs), xs: sized(n, many(item)) })";
    holds(sized, "1380", r#"{"xs": [{"a": true, "b": 3}, {"a": false, "b": null}]}"#);
    let text = "main = { h: bitstream({ k: u4, s: via(u8[2], ascii), align(8, 1) }), t: u8 }";
    holds(text, "16162f07", r#"{"h": {"k": 1, "s": "ab"}, "t": 7}"#);
    Subject::new("main = bitstream(u3)").assert_edit([0x3f], &[".=2"], [0x5f]);
    is_refused("word = u16be\nmain = bitstream(word)", "does not fit in a bit stream");
    is_refused("main = bitstream({ a: u8, c: u8 = sum8(a) })", "no bytes of its own");
    is_refused("main = exp_golomb", "bitstream(");
}

#[test]
fn a_scaled_number_says_when_it_is_rounded() {
    let subject = holds(
        "main = bits(u16be) { t: scaled(u12, 0.25, offset: -10), pad(4) }",
        "0290",
        r#"{"t": 0.25}"#,
    );
    let (mut values, mut workspace) = (Workspace::growing(), Workspace::growing());
    let (value, program) =
        (json::read(r#"{"t": 0.3}"#, &mut values).unwrap(), subject.format.program());
    assert_eq!(program.print(&value, &mut workspace, &mut Buffer::growing()).unwrap(), [2, 0x90]);
    assert_eq!(workspace.rounding().map(|warning| warning.path()), Some(".t"));
    workspace.options.strict = true;
    assert!(program.print(&value, &mut workspace, &mut Buffer::growing()).is_err());
    assert!(subject.print(r#"{"t": 2000}"#).is_err());
    is_refused("main = scaled(u8, 0)", "must not be zero");
}

#[test]
fn numbers_and_text_of_records() {
    holds("main = bcd(2, signed)", "123d", "-123");
    holds("main = bcd(2, unsigned)", "012f", "12");
    holds("main = sleb128[2]", "7fc0bb78", "[-1, -123456]");
    holds("main = padded(4, encoded(\"cp037\"), \" \")", "c1c24040", r#""AB""#);
    holds("main = right(3, decimal, \"0\")[2]", "303030303130", "[0, 10]");
    holds("main = char in \"0\"..=\"9\"", "37", r#""7""#);
    assert_eq!(Subject::new("main = bcd(2)").parse([0x12, 0xa4]).unwrap_err().offset(), Some(1));
}

#[test]
fn a_guessed_name_suggests_the_form() {
    is_refused("main = ebcdic(4)", "encoded(\"cp037\"");
    is_refused("main = { a: u8, c: u16be = fletcher16(a) }", "fold(");
    is_refused("main = inflate(u8)", "via(zlib");
}

#[test]
fn a_format_may_name_its_rule() {
    let compiler = bx_core::Compiler::new().file("a.b.bx", "main = u8\nwide = u16be");
    let subject = Subject::build(|_| compiler.load("a.b.bx.wide"));
    subject.assert_both([1, 2], "258");
    assert!(Format::load("png.nothing").unwrap_err().message().contains("nothing"));
}

#[test]
fn a_range_of_fields_is_their_bytes() {
    let description =
        "lrc(data) = -total(data, it) & 255\nmain = { c: u8 = lrc(c..=b), a: u16be, b: latin1 }";
    let subject = holds(description, "fa010203", r#"{"a": 258, "b": "\u0003"}"#);
    let long = subject.print(&format!(r#"{{"a": 1, "b": "{}"}}"#, "\\u0001".repeat(199)));
    assert_eq!(long.unwrap()[0], 56);
    assert_eq!(subject.parse(unhex("fb010203")).unwrap_err().kind(), ErrorKind::Checksum);
    holds(
        "main = { xs: prefixed(u8, ascii)[1], ok: \"\" -> any(xs, sum8(it) == 97) }",
        "0161",
        r#"{"xs": ["a"], "ok": true}"#,
    );
}

#[test]
fn a_constant_may_be_a_record_or_a_table() {
    let description =
        "START = { a: 1 }\nSIZES = [0, 2]\nmain = { k: u8 in 0..2, s: ascii(SIZES[k] + START.a) }";
    holds(description, "01616263", r#"{"k": 1, "s": "abc"}"#);
    is_refused("head = { n: u8 }\nmain = bytes(head)", "expected an expression, found a format");
}

#[test]
fn layout_takes_its_byte_order_from_the_data() {
    let description = "endian little\nmain = { o: \"l\" -> \"little\" | \"b\" -> \"big\", endian o, n: skip(u16, 1), s: ascii(n) }";
    let subject = Subject::new(description);
    subject.assert_both(b"b\0\x01a", r#"{"o": "big", "s": "a"}"#);
    subject.assert_edit(b"b\0\x02ab", &[r#".s="cd""#], b"b\0\x02cd");
}

#[test]
fn an_edit_gives_up_a_width_that_is_refused() {
    let description =
        "short = { n: varint, if sizeof(n) > log2(n | 1) / 7 + 1 then fail(\"long\"), return n }
        main = { t: \"a\" -> \"a\", v: many(varint) } | { t: \"b\" -> \"b\", v: many(short) }";
    Subject::new(description).assert_edit(b"a\x80\0", &[r#".t="b""#, ".v=[1]"], b"b\x01");
    Subject::new(description).assert_edit(b"a\x80\0", &[r#".t="b""#], b"b\0");
}

#[test]
fn an_item_with_an_offset_of_its_own_may_follow_a_table() {
    let description = "main = { n: u8 = len(xs), at: u8[n] = each(xs, offsetof(it)), xs: { o: u8 = offsetof(b), b: u8 }[n] }";
    holds(description, "02030504070609", r#"{"xs": [{"b": 7}, {"b": 9}]}"#);
}

#[test]
fn a_first_header_can_be_added() {
    let description = r#"main = many(message)
        message = {
          "a", n: peek({ "L", n: decimal, return n } | "" -> 0) = sizeof(body)
          h: dict(many(header(n))), ":", body: if len(h) > 0 then sized(n, ascii)
        }
        header(n) = { key: char("A-Z"), value: { decimal = n } -> null }"#;
    Subject::new(description).assert_edit("a:", &[".[0].h.L=null", r#".[0].body="a""#], "aL1:a");
}

#[test]
fn weights_come_before_the_constants_that_a_field_meets() {
    let subject = Subject::new(
        "ok = weight(99, \"a\" -> 200)\nmain = { s: ok | decimal(3), b: if s != 204 then u8 }",
    );
    let usual = (0..100).filter(|&seed| subject.generate(seed, 4, false).unwrap().1[0] == b'a');
    assert!(usual.count() > 90);
}

#[test]
fn a_record_state_outlives_a_streamed_item() {
    let description =
        "main = many({ x: ascii(1), y: \"\" -> state.a }, state: { a: [] }, next: { a: [it.x] })";
    let format = Format::new(description).unwrap();
    let mut encoder = bx_core::Encoder::new(bx_core::Options::default());
    for (item, bytes) in [(r#"{"x":"a","y":[]}"#, b"a"), (r#"{"x":"b","y":["a"]}"#, b"b")] {
        let mut values = Workspace::growing();
        let item = json::read(item, &mut values).unwrap();
        assert_eq!(encoder.push(&format.program(), &item).unwrap(), bytes);
    }
}

#[test]
fn a_lenient_field_may_carry_a_later_value() {
    let description = r#"main = {
        long: optional({ "L", t: until(b"\0", ascii), return t }) ~= if len(name) > 4 then name else null
        "H", name: if long == null then padded(4, ascii) else pad(4) -> long
    }"#;
    let subject = holds(description, "4861620000", r#"{"name": "ab"}"#);
    assert!((0..50).any(|seed| subject.generate(seed, 20, false).unwrap().1[0] == b'L'));
    subject.assert_edit("Lab\0H\0\0\0\0", &[r#".name="xy""#], "Hxy\0\0");
}

#[test]
fn an_edited_piece_is_not_bound_by_an_old_one() {
    let description = r#"main = via(concat(many({ n: hex in 1.. = sizeof(data), ";", data: bytes(n), return data })), ascii)"#;
    Subject::new(description).assert_edit("4;abcd1;z", &[r#".="stuvwxyz""#], "8;stuvwxyz");
}

#[test]
fn a_wrong_derived_list_names_its_item() {
    let error = Subject::new("main = { a: u8, c: u8[2] = [a, a] }").parse([1, 1, 2]).unwrap_err();
    assert_eq!(error.message(), "expected 1 as item 1 (`[a, a]`), found 2");
}

#[test]
fn keys_of_an_enum_are_sorted_by_their_numbers() {
    let subject =
        Subject::new("main = dict(many({ key: enum(u8) { z = 1, b, a, _ }, value: u8 }), sorted)");
    assert_eq!(subject.set([1, 0, 3, 0, 9, 0], &[".b=7"]).unwrap(), [1, 0, 2, 7, 3, 0, 9, 0]);
}
