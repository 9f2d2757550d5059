//! The table of cases that every interface must pass.

use crate::support::{Subject, example, unhex};
use bx_core::json::{self, Style};
use bx_core::{Value, Workspace};

fn bytes(case: &Value) -> Vec<u8> {
    case.field("hex").map_or_else(
        || case.field("text").unwrap().as_bytes().unwrap().into(),
        |hex| unhex(hex.as_text().unwrap()),
    )
}

#[test]
fn every_case_holds() {
    for line in std::fs::read_to_string(example("cases.jsonl")).unwrap().lines() {
        println!("{line}");
        let mut workspace = Workspace::growing();
        let case = json::read(line, &mut workspace).unwrap();
        let text = |name| case.field(name).unwrap().as_text().unwrap();
        let value = || json::to_string(&case.field("value").unwrap(), Style::Compact);
        let subject = Subject::load(&example(&format!("{}.bx", text("format"))));
        match text("kind") {
            "both" => subject.assert_both(bytes(&case), &value()),
            "parse" => {
                assert_eq!(subject.parse(bytes(&case)).unwrap(), value());
                assert_ne!(subject.print(&value()).unwrap(), bytes(&case));
                assert_eq!(subject.print_like(&value(), bytes(&case)).unwrap(), bytes(&case));
            }
            "bad_bytes" => println!("  {}", subject.parse(bytes(&case)).unwrap_err()),
            "bad_value" => println!("  {}", subject.print(&value()).unwrap_err()),
            _ => {
                let edits: Vec<_> = case
                    .field("set")
                    .unwrap()
                    .items()
                    .map(|edit| edit.as_text().unwrap())
                    .collect();
                subject.assert_edit(bytes(&case), &edits, bytes(&case.field("result").unwrap()));
            }
        }
    }
}
