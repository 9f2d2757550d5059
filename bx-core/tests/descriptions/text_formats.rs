//! CSV, INI, NMEA and netstrings.

use crate::support::{Subject, compact, corpus, example};
use bx_core::{Decoder, ErrorKind, Event, Workspace};

#[track_caller]
fn assert_reads(subject: &Subject, cases: &[(&str, &str)]) {
    for (text, value) in cases {
        assert_eq!(subject.parse(text).unwrap(), compact(value), "{text:?}");
        assert_eq!(subject.parse(subject.print(value).unwrap()).unwrap(), compact(value));
        assert_eq!(subject.print_like(value, text).unwrap(), text.as_bytes());
    }
}

#[test]
fn the_manual_gives_true_values() {
    let manual = std::fs::read_to_string(example("../docs/text-files.md")).unwrap();
    for name in ["csv", "ini", "nmea", "netstring"] {
        let section = manual.split("\n## ").find(|section| section.starts_with(name)).unwrap();
        let rows = section
            .lines()
            .filter_map(|line| line.strip_prefix("| `")?.strip_suffix("` |")?.split_once("` | `"));
        let cases: Vec<_> = rows.collect();
        assert!(!cases.is_empty());
        assert_reads(&Subject::load(name), &cases);
    }
}

#[test]
fn csv_finds_its_separator() {
    let cases = [
        ("a;b\n1,5;2,5\n", r#"[["a","b"],["1,5","2,5"]]"#),
        ("1,5;2,5\n3,5;4\n", r#"[["1,5","2,5"],["3,5","4"]]"#),
        ("Sales, 2024\n\na;b\nx;1,5", r#"[["Sales, 2024"],[],["a","b"],["x","1,5"]]"#),
        ("Title; draft\na,b\n1,2\n", r#"[["Title; draft"],["a","b"],["1","2"]]"#),
        ("id,tags\n1,a;b;c\n", r#"[["id","tags"],["1","a;b;c"]]"#),
        ("\"a,b,c\";\"d\n,\"\n", r#"[["a,b,c","d\n,"]]"#),
        ("a\tb, c\n1\t2;3\n", r#"[["a","b, c"],["1","2;3"]]"#),
        ("note\nred; blue\ngreen\n", r#"[["note"],["red; blue"],["green"]]"#),
        ("sep=;\r\na,b\r\n", r#"[["a,b"]]"#),
    ];
    assert_reads(&Subject::load("csv"), &cases);
    let piped = Subject::build(|compiler| compiler.rule("table(\"|\")").load("csv"));
    piped.assert_both("a,b|\"c|d\"\n", r#"[["a,b","c|d"]]"#);
}

#[test]
fn csv_has_quotes_and_rows_of_any_length() {
    let csv = Subject::load("csv");
    csv.assert_both("", "[]");
    csv.assert_both(
        "\n\"\"\n,\n a ,\"b\"\"\r\n\",\"c;d\"\n",
        r#"[[],[""],["",""],[" a ","b\"\r\n","c;d"]]"#,
    );
    assert_reads(
        &csv,
        &[("5\" disk,a\"b\"\n3\" disk,", r#"[["5\" disk","a\"b\""],["3\" disk",""]]"#)],
    );
    assert_reads(
        &csv,
        &[("a\nb,\"c\nd\n", r#"[["a"],["b","c\nd\n"]]"#), ("\"b\"c\n", r#"[["bc"]]"#)],
    );
}

#[test]
fn ini_reads_the_common_dialects() {
    let cases = [
        (
            "top=1\n[a] ; c\n# c\nk : v = w ; c\ne =\n[b]",
            r#"{"":{"top":"1"},"a":{"k":"v = w","e":""},"b":{}}"#,
        ),
        ("[a]\nk = 1;2 #3\nj =;x\nl = ; c\n", r#"{"a":{"k":"1;2 #3","j":";x","l":""}}"#),
        ("[a]\nk =\n  x ; c\n  # c\n\n\ty = z\n\nj = 1\n", r#"{"a":{"k":"\nx\n\ny = z","j":"1"}}"#),
        ("[r \"o\"]\n\tu = 1\n\tf g = 2\n\t\t3\n", r#"{"r \"o\"":{"u":"1","f g":"2\n3"}}"#),
        ("[a]\nx[] = \"b ; c\" ; d\n", r#"{"a":{"x[]":"\"b ; c\""}}"#),
        ("[*.[ch]] ; [x]\nk=1\nk=2\n", r#"{"*.[ch]":{"$pairs":[["k","1"],["k","2"]]}}"#),
        ("[a] b\nword\n", r#"{"a":{"word":""}}"#),
        ("; nothing\n\n", "{}"),
    ];
    let ini = Subject::load("ini");
    assert_reads(&ini, &cases);
    ini.assert_both(
        "t = 1\n\n[a]\nk = x\n    y\ne =\n",
        r#"{"":{"t":"1"},"a":{"k":"x\ny","e":""}}"#,
    );
    for (text, line) in [("[a\nk=1", 1), ("[a]\n= 1\n", 2), ("[]\n", 1)] {
        assert_eq!(ini.parse(text).unwrap_err().line_column().unwrap().0, line, "{text:?}");
    }
    for value in [
        r#"{"a":{"k":" x"}}"#,
        r#"{"a":{"k":"x ;y"}}"#,
        r#"{"a":{"k=":""}}"#,
        r#"{"a":{},"":{"k":""}}"#,
    ] {
        assert!(ini.print(value).is_err(), "{value}");
    }
}

#[test]
fn nmea_derives_its_checksums() {
    let nmea = Subject::load("nmea");
    let depth = r#"[{"start":"$","talker":"GP","type":"GLL","fields":["1"]}]"#;
    nmea.assert_both("$GPGLL,1*4D\r\n", depth);
    assert_reads(&nmea, &[("\n$GPGLL,1*4d \n\n", depth), ("\\s:x,c:1*00\\$GPGLL,1*4D", depth)]);
    nmea.assert_edit("$GPGLL,1*4d\n", &[".[0].fields[0]=\"2\""], "$GPGLL,2*4e\n");
    nmea.assert_both(
        "!AIVDM,,*57\r\n",
        r#"[{"start":"!","talker":"AI","type":"VDM","fields":["",""]}]"#,
    );
    nmea.assert_both(
        "$PMTK001*33\r\n",
        r#"[{"start":"$","talker":"P","type":"MTK001","fields":[]}]"#,
    );
    assert!(nmea.parse(format!("$GPGLL,1{}*4D", "0".repeat(200))).is_ok());
    assert_eq!(nmea.parse("$GPGLL,1*4C\r\n").unwrap_err().kind(), ErrorKind::Checksum);
    assert_reads(&nmea, &[("$GPGLL,1\r\n", depth)]);
}

#[test]
fn netstrings_count_bytes() {
    let netstring = Subject::load("netstring");
    netstring.assert_both(b"0:,3:\xce\xbb,,1:\xff,", r#"["","λ,",{"$hex":"ff"}]"#);
    for text in ["01:a,", "-0:,", "2:a,", "1:a", ":,"] {
        assert!(netstring.parse(text).is_err(), "{text}");
    }
}

#[test]
fn lines_stream() {
    for (name, text) in [("csv", "sep=;\na;b\n\n"), ("nmea", "$GPGLL,1*4D\r\n\n$GPGLL,1*4D\r\n")] {
        let (subject, mut decoder) = (Subject::load(name), Decoder::growing(Workspace::growing()));
        let program = subject.format.program();
        assert_eq!(decoder.feed(&program, text.as_bytes()), text.len());
        for _ in 0..2 {
            assert!(matches!(decoder.next(&program).unwrap(), Event::Item(_)), "{name}");
        }
    }
}

/// `text` in each encoding, with each line end, with and without the last.
fn ways_to_save(text: &str, has_legacy: bool) -> Vec<Vec<u8>> {
    let mut ways = Vec::new();
    for line_end in ["\n", "\r\n", "\r"] {
        for text in [text, text.trim_end()].map(|text| text.replace('\n', line_end)) {
            let marked = format!("\u{feff}{text}");
            ways.push(marked.encode_utf16().flat_map(u16::to_le_bytes).collect());
            ways.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
            ways.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            ways.extend(
                has_legacy.then(|| text.chars().map(|character| character as u8).collect()),
            );
            ways.extend([marked.into(), text.into()]);
        }
    }
    ways
}

#[test]
fn however_text_is_saved_it_reads_alike_and_an_edit_keeps_the_way() {
    let settings =
        "encoding auto\n".to_owned() + &std::fs::read_to_string(example("settings.bx")).unwrap();
    let cases = [
        (Subject::load("csv"), "a;é\n1;2\n", r#".[]=["ü","4"]"#, "a;é\n1;2\nü;4\n"),
        (Subject::load("ini"), "; é\n[a]\nk=é\n", r#".a.j="ü\nx""#, "; é\n[a]\nk=é\nj=ü\n    x\n"),
        (
            Subject::load("nmea"),
            "$GPGLL,1*4D\n$GPGLL,2*4E\n",
            r#".[1].fields=["3"]"#,
            "$GPGLL,1*4D\n$GPGLL,3*4F\n",
        ),
        (Subject::new(&settings), "a=\"é\" # c\nb=1\n", ".c=2", "a=\"é\" # c\nb=1\nc=2\n"),
        (Subject::load("json"), "[\n \"é\"\n]\n", ".[]=[1]", "[\n \"é\",\n [\n  1\n ]\n]\n"),
    ];
    for (subject, text, edit, edited) in cases {
        let [before, after] =
            [text, edited].map(|text| ways_to_save(text, subject.format.guesses_encoding()));
        for (before, after) in before.iter().zip(after) {
            assert_eq!(subject.parse(before), subject.parse(text));
            subject.assert_edit(before, &[edit], after);
        }
    }
}

#[test]
fn public_samples_come_back() {
    for name in ["csv", "ini", "nmea"] {
        let subject = Subject::load(name);
        for (file, bytes) in corpus(name).into_iter().filter(|(file, _)| file.ends_with(name)) {
            let value = subject.parse(&bytes).unwrap_or_else(|error| panic!("{file}: {error}"));
            assert_eq!(subject.parse(subject.print(&value).unwrap()).unwrap(), value, "{file}");
            assert!(subject.print_like(&value, &bytes).unwrap() == bytes, "{file}");
        }
    }
}
