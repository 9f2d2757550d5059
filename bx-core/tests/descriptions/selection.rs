//! `get` and `set` pass over the targets and compressed data that they do not need.

use crate::support::{Subject, unhex};
use bx_core::json::{self, Style};
use bx_core::{Buffer, Edit, ErrorKind, Format, Limit, Workspace};

#[test]
fn get_reads_only_the_targets_on_its_way() {
    let subject = Subject::new(
        "x = { \"x\", n: u8, name: pointer(u8, ascii(n)) }\nmain = { xs: counted(u8, pointer(u8, x)) }",
    );
    // The second target does not start with an `x`.
    let bytes = unhex("020306 780209 000109 6162");
    assert!(subject.parse(&bytes).is_err());
    assert_eq!(subject.get(&bytes, ".xs[0].name").unwrap(), r#""ab""#);
    assert_eq!(subject.get(&bytes, ".xs[0]").unwrap(), r#"{"n":2,"name":"ab"}"#);
    assert_eq!(subject.get(&bytes, ".xs[1].n").unwrap_err().path(), ".xs[1]");
    assert!(subject.get(&bytes, ".xs").is_err());
}

#[test]
fn get_reads_the_targets_that_decide_its_way() {
    for (description, bytes, expected) in [
        ("{ a: pointer(u8, u8), r: bytes(a) }", "020901", r#"{"$hex":"09"}"#),
        ("{ a: pointer(u8, u8), let n = a + 1, r: \"\" -> n }", "0105", "6"),
        ("{ o: u8, a: at(o, { s: until(\"!\", ascii) }), r: \"\" -> sizeof(a.s) }", "016121", "2"),
        ("{ a: pointer(u8, u8)[2], r: \"\" -> (a == [7, 7]) }", "020207", "true"),
        ("{ a: pointer(u8, u8)[2], r: \"\" -> sum8(each(a, it)) }", "020207", "14"),
        ("{ a: pointer(u8, u8)[2], r: \"\" -> kind(a[0]) }", "020207", r#""int""#),
        ("{ a: pointer(u8, u8 in 1..) | u16be, r: u8 }", "030809 00", "9"),
        ("{ a: many(pointer(u8, u8 in 1..)), r: u8 }", "02030100", "3"),
        ("{ a: pointer(u8, u8), c: { u8 = a } | u16be, r: u8 }", "0401020309", "3"),
        ("{ r: enum(pointer(u8, u8)) { five = 5 } }", "0105", r#""five""#),
    ] {
        let subject = Subject::new(&format!("main = {description}"));
        assert_eq!(subject.get(unhex(bytes), ".r").unwrap(), expected, "{description}");
    }
}

const MEMBERS: &str = "
    member = {
      name: prefixed(u8, ascii)
      size: u8 = sizeof(decoded(data))
      check: u8 = sum8(decoded(data))
      named_check: u8 = if starts_with(name, \"both\") then sum8((name), decoded(data)) else 0
      data: via(prefixed(u8, zlib), ascii)
    }
    main = counted(u8, member)";

/// What an edit of two members gives, and whether it could be made with nothing decompressed.
fn edited(names: [&str; 2], path: &str, value: &str) -> bool {
    let (subject, format) = (Subject::new(MEMBERS), Format::new(MEMBERS).unwrap());
    let members = names.map(|name| format!(r#"{{"name": "{name}", "data": "of {name}"}}"#));
    let original = subject.print(&format!("[{}]", members.join(","))).unwrap();
    let (mut values, mut workspace) = (Workspace::growing(), Workspace::growing());
    let edits = [Edit::Set(path, json::read(value, &mut values).unwrap())];
    let mut set = |strict, max_decoded| {
        (workspace.options.strict, workspace.options.max_decoded) = (strict, max_decoded);
        let out = &mut Buffer::growing();
        format.program().set(&original, &edits, &mut workspace, out).map(<[u8]>::to_vec)
    };
    let whole = set(true, 100).unwrap();
    assert_eq!(set(false, 100).unwrap(), whole);
    assert_eq!(set(true, 0).unwrap_err().kind(), ErrorKind::Limit(Limit::Decoded));
    set(false, 0).is_ok_and(|bytes| bytes == whole)
}

#[test]
fn set_copies_compressed_data_unread() {
    assert!(edited(["a", "b"], ".[0].name", r#""longer""#));
    assert!(edited(["both", "b"], ".[1].name", r#""c""#));
    // Its check depends on the name and on the data.
    assert!(!edited(["a", "b"], ".[0].name", r#""both""#));
    assert!(!edited(["both", "b"], ".[0].name", r#""both2""#));
    assert!(!edited(["a", "b"], ".[0].data", r#""new""#));
}

#[test]
fn get_agrees_with_parse_on_generated_files() {
    for name in ["zip", "tiff", "elf", "jpeg", "gzip"] {
        let (subject, format) = (Subject::load(name), Format::load(name).unwrap());
        let (mut whole, mut own) = (Workspace::growing(), Workspace::growing());
        for (_, bytes) in (0..4).filter_map(|seed| subject.generate(seed, 12, false).ok()) {
            let mut paths = Vec::new();
            format
                .program()
                .parts(&bytes, &mut own, |part| paths.push(part.path.to_owned()))
                .unwrap();
            let root = format.program().parse(&bytes, &mut whole).unwrap();
            let found = paths.iter().filter_map(|path| Some((path, root.get(path).ok()?)));
            for (path, expected) in found.step_by(7) {
                let value = format.program().get(&bytes, path, &mut own).unwrap();
                let [value, expected] =
                    [value, expected].map(|it| json::to_string(&it, Style::Compact));
                assert_eq!(value, expected, "{name} {path}");
            }
        }
    }
}
