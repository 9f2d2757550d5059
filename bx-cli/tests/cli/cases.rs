//! The cases that come with the example descriptions.

use crate::support::{bx, example, unhex};
use serde_json::Value;

fn bytes_of(case: &Value) -> Vec<u8> {
    let text = || case["text"].as_str().unwrap_or_default().into();
    case["hex"].as_str().map_or_else(text, unhex)
}

#[test]
fn every_case_holds() {
    for line in std::fs::read_to_string(example("cases.jsonl")).unwrap().lines() {
        println!("{line}");
        let case: Value = serde_json::from_str(line).unwrap();
        let format = &example(&format!("{}.bx", case["format"].as_str().unwrap()));
        let (bytes, value) = (bytes_of(&case), case["value"].to_string());
        let folder = crate::support::Folder::new().with("original", &bytes);
        match case["kind"].as_str().unwrap() {
            kind @ ("both" | "parse") => {
                assert_eq!(bx(&["parse", format], &bytes).text().trim_end(), value);
                assert_eq!(bx(&["print", format], &value).bytes() == bytes, kind == "both");
                let like = folder.bx(&["print", format, "--like", "original"], &value);
                assert_eq!(like.bytes(), bytes);
                let canonical = bx(&["check", format, "--canonical"], &bytes);
                assert_eq!(canonical.status, Some((kind != "both").into()));
            }
            "bad_bytes" => {
                for command in ["parse", "check", "show"] {
                    bx(&[command, format], &bytes).says(1, "error: standard input: ");
                }
            }
            "bad_value" => {
                assert!(bx(&["print", format], &value).says(1, "error: ").stdout.is_empty());
                bx(&["check", format, "--json"], &value).says(1, "error: ");
            }
            kind => {
                assert_eq!(kind, "set");
                let edits = case["set"].as_array().unwrap().iter().filter_map(Value::as_str);
                let arguments: Vec<_> =
                    ["set", format, "original"].into_iter().chain(edits).collect();
                assert_eq!(folder.bx(&arguments, "").bytes(), bytes_of(&case["result"]));
            }
        }
    }
}
