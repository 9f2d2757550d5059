//! `bx diff`

use crate::support::{Folder, Run};
use serde_json::{Value, json};

fn diff(format: &str, old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Run {
    Folder::new().with("old", old).bx(&["diff", format, "old", "-"], new)
}

/// The lines for two JSON values that differ.
fn changes(old: &Value, new: &Value) -> Vec<String> {
    let run = diff("json", old.to_string(), new.to_string());
    assert_eq!((run.status, &*run.stderr), (Some(1), ""));
    String::from_utf8(run.stdout).unwrap().lines().map(String::from).collect()
}

#[test]
fn the_status_is_that_of_diff() {
    assert_eq!(diff("json", "[1]", "[1]").text(), "");
    let layout = diff("json", "[1,2]", "[1, 2]").says(1, "").stdout;
    assert_eq!(layout, b"the values are the same; only the layout differs, from byte 3\n");
    diff("json", "[1]", "[1").says(2, "standard input: line 1, column 3");
    diff("json", "[", "[").says(2, "old: line 1");
    Folder::new().bx(&["diff", "json", "absent", "-"], "1").says(2, "absent");
    Folder::new().bx(&["diff", "json", "-", "-"], "1").says(2, "both");
}

#[test]
fn entries_are_matched_by_key() {
    let lines =
        changes(&json!({"a": 1, "b": [], "c d": 3}), &json!({"a": 1.0, "c d": [3], "e": 0}));
    assert_eq!(lines, ["- .b: []", "~ .a: 1 -> 1.0", r#"~ .["c d"]: 3 -> [3]"#, "+ .e: 0"]);
    let lines = changes(&json!({"a": 1, "b": 2}), &json!({"b": 2, "a": 1}));
    assert_eq!(lines, ["~ .: the keys are in another order"]);
    let repeated = diff("json", r#"{"a": 1}"#, r#"{"a": 0, "a": 1}"#);
    assert_eq!(repeated.stdout, b"+ .a[0]: 0\n");
}

#[test]
fn an_insertion_does_not_shift_what_follows() {
    assert_eq!(changes(&json!([1, 2, 3, 4]), &json!([0, 1, 2, 4])), ["+ .[0]: 0", "- .[2]: 3"]);
    assert_eq!(changes(&json!([0, 0, 1, 1]), &json!([0, 1, 1, 1])), ["~ .[1]: 0 -> 1"]);
}

#[test]
fn items_that_all_change_are_still_aligned() {
    let list = |ids: Vec<u32>, time| ids.iter().map(|id| json!({"id": id, "time": time})).collect();
    let old = list((0..300).collect(), 0);
    let new = list((0..100).chain([999]).chain(100..200).chain(203..300).collect(), 1);
    let mut lines = changes(&old, &new);
    lines.retain(|line| !line.ends_with(".time: 0 -> 1"));
    let gone = (200..203).map(|id| format!(r#"- .[{id}]: {{"id":{id},"time":0}}"#));
    let added = r#"+ .[100]: {"id":999,"time":1}"#.to_string();
    assert_eq!(lines, [added].into_iter().chain(gone).collect::<Vec<_>>());
}

/// Makes the changes to a list of numbers, which must give the new list.
#[test]
fn the_changes_lead_from_one_list_to_the_other() {
    let mut state = 1u32;
    let mut list = || -> Vec<u32> {
        let mut below = |count| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 16) % count
        };
        let (len, kinds) = (below(60), 2 + below(40));
        (0..len).map(|_| below(kinds)).collect()
    };
    for _ in 0..20 {
        let (old, new) = (list(), list());
        let (mut kept, mut added): (Vec<_>, _) = (old.iter().copied().map(Some).collect(), vec![]);
        for line in changes(&json!(old), &json!(new)) {
            let mut numbers = line.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse::<u32>);
            let (at, last) = (numbers.next().unwrap() as usize, numbers.last().unwrap());
            match &line[..1] {
                "+" => added.push((at, last)),
                sign => kept[at] = (sign == "~").then_some(last),
            }
        }
        let mut made: Vec<_> = kept.into_iter().flatten().collect();
        added.into_iter().for_each(|(at, number)| made.insert(at, number));
        assert_eq!(made, new, "{old:?}");
    }
}

#[test]
fn long_bytes_and_text_are_told_by_the_slice_that_differs() {
    let file = |middle: &[u8]| [b"\xc4\xc9", &[7; 100][..], middle, &[7; 100]].concat();
    let run = diff("msgpack", file(b"\x01"), file(b"\x02"));
    assert_eq!(run.stdout, b"~ .[100:101]: {\"$hex\":\"01\"} -> {\"$hex\":\"02\"}\n");
    let text = |middle| json!(["é".repeat(300) + middle + "."]);
    assert_eq!(changes(&text("old"), &text("")), [r#"~ .[0][300:303]: "old" -> """#]);
}
