//! Warnings, and `--strict`.

use crate::support::Folder;

/// Each item that is `Z` warns.
const DESCRIPTION: &str = r#"main = many({ n: u8, if n == 90 then warn("a Z"), return n })"#;

fn folder() -> Folder {
    let folder = Folder::new().with("d.bx", DESCRIPTION).with("good", "AB").with("off", "AZ");
    folder.with("good.json", "[65,66]").with("off.json", "[65,90]").with("off.lines", "65\n90\n")
}

#[test]
fn each_command_warns_once_and_strict_makes_that_an_error() {
    let (input, output) = ("off: byte 2: .[1]: a Z", "the output: byte 2: .[1]: a Z");
    let calls: [(&[&str], &str); 11] = [
        (&["parse", "off"], input),
        (&["parse", "off", "--prefix"], input),
        (&["parse", "off", "--lines"], input),
        (&["get", "off", ".[0]"], input),
        (&["show", "off"], input),
        (&["check", "off"], input),
        (&["check", "off.json", "--json"], "off.json: .[1]: a Z"),
        (&["set", "good", ".[1]=90"], output),
        (&["print", "off.json"], output),
        (&["print", "off.json", "--like", "good"], output),
        (&["print", "off.lines", "--lines"], output),
    ];
    for (call, warning) in calls {
        let call = [&call[..1], &["d.bx"], &call[1..]].concat();
        let run = folder().bx(&call, "");
        assert_eq!(run.stderr, format!("warning: {warning}\n"), "{call:?}");
        assert!(!run.bytes().is_empty());
        let run =
            folder().bx(&[&call[..], &["--strict"]].concat(), "").says(1, "a Z; without --strict");
        // A stream has given its items before the one that warns.
        let before: &[u8] = match (call[0], call.contains(&"--lines")) {
            ("parse", true) => b"65\n",
            ("print", true) => b"A",
            _ => b"",
        };
        assert_eq!(run.stdout, before, "{call:?}");
    }
}

#[test]
fn an_edit_that_mends_a_file_passes_and_says_what_was_off() {
    for call in [["set", "d.bx", "off", ".[1]=66"], ["print", "d.bx", "good.json", "--like=off"]] {
        let run = folder().bx(&[&call[..], &["--strict"]].concat(), "");
        assert_eq!(
            (run.stderr.clone(), run.text()),
            ("warning: off before the edit: byte 2: .[1]: a Z\n".into(), "AB".into())
        );
    }
}

#[test]
fn strict_leaves_files_as_they_were() {
    let folder = folder();
    folder.bx(&["set", "d.bx", "good", ".[1]=90", "-i", "--strict"], "").says(1, "good: byte 2");
    folder
        .bx(&["print", "d.bx", "off.lines", "--lines", "-o", "good", "--strict"], "")
        .says(1, "a Z");
    assert_eq!(folder.read("good"), b"AB");
}

#[test]
fn repeats_of_a_reason_are_counted() {
    for flags in [&["parse"][..], &["parse", "--lines"], &["check"]] {
        let run = folder().bx(&[flags, &["d.bx"]].concat(), "Z".repeat(1000));
        let lines: Vec<_> = run.stderr.lines().collect();
        assert_eq!(lines[5..], ["warning: standard input: and 995 more: a Z"]);
    }
}

#[test]
fn strict_resync_skips_the_items_that_warn() {
    let run = folder().bx(&["parse", "d.bx", "--lines", "--resync", "--strict"], "AZB");
    assert_eq!(run.says(0, "skipped 1 byte from byte 1").text(), "65\n66\n");
}

#[test]
fn strict_covers_guessed_encodings_and_ignored_checksums() {
    for lines in [&[][..], &["--lines"]] {
        let call = [&["parse", "--strict"], lines].concat();
        let run = folder().bx(&[&call[..], &["csv"]].concat(), b"\xe9,a\n");
        assert!(run.says(1, "read as Windows-1252").stdout.is_empty());
        let run =
            folder().bx(&[&call[..], &["nmea", "--ignore-checksums"]].concat(), "$GPGLL,1*00\n");
        assert!(run.says(1, "checksum").stdout.is_empty());
    }
}

#[test]
#[cfg(unix)]
fn shrinking_warns_of_its_input_and_its_result() {
    let shrink = |flags: &[&str]| {
        let call = [&["shrink", "d.bx", "off"], flags, &["--", "sh", "-c", "! grep -q Z"]].concat();
        folder().bx(&call, "")
    };
    assert_eq!(shrink(&[]).says(0, "off: byte 2").says(0, "the output: byte 1").text(), "Z");
    assert!(shrink(&["--strict"]).says(1, "a Z").stdout.is_empty());
}

#[test]
fn check_says_why_a_value_cannot_be_printed() {
    // The first is no stream. In the others, an earlier item is merely not canonical.
    for (description, file, reason) in [
        ("main = map(u8, it, it + 200)", "d", "300"),
        ("main = many({ pad(1), n: map(u8, it, if it > 99 then 300 else it) })", "xAxd", "300"),
        (r#"main = many({ skip(chars(" ", 0..), ""), n: decimal })"#, " 1 2", "parse back"),
    ] {
        let folder = Folder::new().with("d.bx", description).with("file", file);
        for name in ["file", "-"] {
            let verdict = folder.bx(&["check", "d.bx", name], file).text();
            assert!(verdict.contains("ok, its value cannot be printed: "), "{verdict}");
            assert!(verdict.contains(reason) && !verdict.contains("canonical"), "{verdict}");
            folder.bx(&["check", "d.bx", name, "--canonical"], file).says(1, "cannot be printed");
        }
    }
}
