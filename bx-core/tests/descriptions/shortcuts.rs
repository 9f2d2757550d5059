//! Where the optimised program skips work. `Subject` compares it with the one that does not.

use crate::support::Subject;

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(","))
}

#[test]
fn a_long_list_of_fixed_records_stops_at_the_first_that_fails() {
    let item = "{ a: u8 in ..200, b: i16be, c: f32le, d: enum(u8) { x, y } }";
    let subject = Subject::new(&format!("main = {{ items: many({item}), rest: bytes }}"));
    for (count, stop) in [(0, [200, 0]), (16, [0, 2]), (17, [200, 0]), (700, [0, 2])] {
        let record =
            |index: usize| [index as u8 % 200, 0xff, 0xfe, 0, 0, 0xc0, 0x3f, index as u8 % 2];
        let rest = [stop[0], 0, 0, 0, 0, 0, 0, stop[1]].repeat(4);
        let file: Vec<u8> = (0..count).flat_map(record).chain(rest.iter().copied()).collect();
        let value = |index| {
            format!(
                r#"{{"a":{},"b":-2,"c":1.5,"d":"{}"}}"#,
                index as u8 % 200,
                ["x", "y"][index % 2]
            )
        };
        let hex: String = rest.iter().map(|byte| format!("{byte:02x}")).collect();
        subject.assert_both(
            &file,
            &format!(r#"{{"items":{},"rest":{{"$hex":"{hex}"}}}}"#, list((0..count).map(value))),
        );
    }
}

#[test]
fn one_odd_record_among_many_is_printed_or_refused_as_it_would_be_alone() {
    let subject = Subject::new("main = many({ a: u8, b: f32be })");
    let print = |odd: &str| {
        let item = |index| if index == 30 { odd } else { r#"{"a":1,"b":0.5}"# }.to_string();
        subject.print(&list((0..60).map(item))).ok().map(|bytes| bytes[150..155].to_vec())
    };
    assert_eq!(print(r#"{"b":2.0,"a":7}"#), Some(vec![7, 0x40, 0, 0, 0]));
    assert_eq!(print(r#"{"a":7,"b":2}"#), Some(vec![7, 0x40, 0, 0, 0]));
    for odd in [r#"{"a":256,"b":2.0}"#, r#"{"a":-1,"b":2.0}"#, r#"{"a":7,"c":2.0}"#, "[7,2.0]"] {
        assert_eq!(print(odd), None, "{odd}");
    }
}

#[test]
fn a_map_that_packs_bits_refuses_a_field_that_does_not_fit() {
    let date =
        "map(u16be, { year: 1980 + (it >> 9), day: it & 511 }, (it.year - 1980) << 9 | it.day)";
    let subject = Subject::new(&format!("main = {{ date: {date} }}"));
    subject.assert_both([0xff, 0xff], r#"{"date":{"year":2107,"day":511}}"#);
    for (year, day) in [(1979, 0), (2108, 0), (1980, 512), (1980, -1)] {
        assert!(subject.print(&format!(r#"{{"date":{{"year":{year},"day":{day}}}}}"#)).is_err());
    }
}

#[test]
fn targets_follow_in_the_order_of_their_pointers_even_after_a_false_start() {
    let subject = Subject::new(
        r#"main = counted(u8, node)
        node = { "a", next: pointer(u8, name), size: u8 } | { "b", next: pointer(u8, name), size: u16be }
        name = { text: pointer(u8, until("\0", utf8)) }"#,
    );
    subject.assert_both(
        b"\x02b\x08\x01\x00a\x0b\x07\x09x\0\x0cyz\0",
        r#"[{"next":{"text":"x"},"size":256},{"next":{"text":"yz"},"size":7}]"#,
    );
}

#[test]
fn what_may_run_into_its_neighbour_is_still_refused() {
    for (description, good, bad) in [
        (r#"{ a: decimal, b: chars("0-9a") }"#, r#"{"a":1,"b":"a1"}"#, r#"{"a":1,"b":"2"}"#),
        (r#"{ a: number, b: chars("e1") }"#, r#"{"a":1,"b":""}"#, r#"{"a":1,"b":"e1"}"#),
        (r#"many(chars("a"), sep: ",")"#, r#"["a",""]"#, "[]"),
        (r#"{ a: doubled("'"), b: chars("'a") }"#, r#"{"a":"'","b":"a"}"#, r#"{"a":"","b":"''"}"#),
        (r#"{ skip(chars(" "), ""), a: chars(" a"), return a }"#, r#""a ""#, r#"" a""#),
        (r#"{ not("a"), b: chars("ab"), return b }"#, r#""ba""#, r#""ab""#),
        (r#""ab" -> 1 | chars("a-c", 1..)"#, r#""ac""#, r#""ab""#),
    ] {
        let subject = Subject::new(&format!("main = {description}"));
        assert!(subject.print(good).is_ok(), "{description}");
        assert!(subject.print(bad).is_err(), "{description}");
    }
}

#[test]
fn a_text_file_that_would_be_read_otherwise_is_refused() {
    let text = Subject::new("encoding unicode\nmain = utf8");
    assert!(text.print(r#""\ufeffa""#).is_err() && text.print(r#""a\u0000b\u0000""#).is_err());
    let sniffed = Subject::new(
        r#"main = {
          stop: skip(peek(char(";") | "" -> ","), ",")
          words: many(match stop { "," => until(",", utf8), ";" => until(";", utf8) })
          return words
        }"#,
    );
    sniffed.assert_both(b"a;,b,", r#"["a;","b"]"#);
    assert!(sniffed.print(r#"[";a"]"#).is_err());
}
