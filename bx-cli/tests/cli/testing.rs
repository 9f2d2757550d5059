//! `bx laws`, `bx shrink` and `bx generate --from`.

use crate::support::{Folder, bx, example};

const DOCUMENT: &str = r#"{"a": [1, {"b": 2, "poison": [3]}], "c": "text"}"#;

fn folder() -> Folder {
    Folder::new().with("in.json", DOCUMENT)
}

#[test]
fn laws_gives_a_row_for_each_and_fails_on_a_wrong_description() {
    let table = bx(&["laws", &example("bst.bx"), "-n", "20", "--seed", "1"], "").text();
    for law in ["backward", "forward", "get-put", "put-get", "sound", "complete"] {
        assert!(
            table.lines().any(|line| line.split_whitespace().eq([law, "20", "holds"])),
            "{table}"
        );
    }
    let folder =
        folder().with("wrong.bx", "main = { a: decimal, b: decimal }").with("bad.json", "[");
    let wrong = folder.bx(&["laws", "wrong.bx", "-n", "50"], "").says(1, "seed ");
    assert!(String::from_utf8(wrong.stdout).unwrap().contains(r#"{"a":0,"b":0}"#));
    assert!(
        folder.bx(&["laws", "json", "in.json", "-n", "0"], "").text().contains("from   in.json")
    );
    folder.bx(&["laws", "json", "bad.json", "-n", "0"], "").says(1, "bad.json: line 1");
}

#[test]
fn mutations_follow_the_seed() {
    let folder = folder();
    let mutate = |seed| {
        folder
            .bx(&["generate", "json", "--from", "in.json", "--json", "-n", "9", "--seed", seed], "")
            .text()
    };
    assert!(
        mutate("1") == mutate("1") && mutate("1") != mutate("2") && mutate("1").contains("poison")
    );
    folder.bx(&["generate", "png", "--from", "in.json"], "").says(1, "in.json: byte 0");
}

#[cfg(unix)]
mod shrink {
    use super::folder;
    use crate::support::{Folder, Run};

    fn shrink(folder: &Folder, options: &[&str], script: &str) -> Run {
        folder.bx(
            &[&["shrink", "json", "in.json"], options, &["--", "sh", "-c", script]].concat(),
            "",
        )
    }

    #[test]
    fn the_candidate_is_a_path_or_standard_input() {
        let folder = folder();
        let by_path = shrink(&folder, &[], "! grep poison {}").says(0, "from 48 to 15 bytes");
        assert_eq!(by_path.text(), r#"{"poison":null}"#);
        assert_eq!(shrink(&folder, &["-o", "out"], "! grep poison").text(), "");
        assert_eq!(folder.read("out"), br#"{"poison":null}"#);
    }

    #[test]
    fn it_says_what_is_wrong_with_a_call() {
        let folder = folder();
        shrink(&folder, &[], "true").says(2, "does not fail on in.json");
        shrink(&folder, &["-o", "no/out"], "false").says(2, "no such folder");
        folder.bx(&["shrink", "json", "in.json", "--", "./none"], "").says(2, "cannot run ./none");
        folder
            .bx(&["shrink", "png", "in.json", "-o", "out", "--", "false"], "")
            .says(1, "in.json: byte 0");
    }

    #[test]
    fn a_crash_is_not_traded_for_another_failure() {
        let script = "grep -q poison {} && kill -TERM $$; exit 1";
        assert_eq!(shrink(&folder(), &[], script).text(), r#"{"poison":null}"#);
    }

    #[test]
    fn a_hang_can_be_the_failure() {
        let folder = Folder::new().with("in.json", "[true]");
        let run = shrink(&folder, &["--timeout", "1"], "grep -q true {} && sleep 60; true");
        assert_eq!(run.says(0, "runs out of time").text(), "true");
    }

    #[test]
    fn an_interrupt_keeps_the_best_so_far() {
        let script = "grep -q poison {} || exit 0; grep -q text {} && exit 1
            [ -e best ] && kill -INT $PPID && sleep 60; cp {} best; exit 1";
        let folder = folder();
        assert_eq!(
            shrink(&folder, &[], script).says(130, "stopped early").stdout,
            folder.read("best")
        );
    }
}
