//! Values as JSON.

use crate::support::compact;
use bx_core::Workspace;
use bx_core::json::{self, Style};

#[test]
fn special_forms_read_and_write_alike() {
    let forms = [
        r#"{"a":{"$hex":"00ff"},"b":[{"$float":"inf"},{"$float":"nan"},{"$float":"nan:0x7f800001"}],"c":1}"#,
        r#"[{"$int":"-18446744073709551616"},{"$int":"18446744073709551616"},18446744073709551615,-9223372036854775808]"#,
        r#"{"$pairs":[[{"$tag":[1,{"$hex":""}]},{"$pairs":[["a",1],["a",[2]]]}],[null,1.0]]}"#,
        r#"{"$hex":"00","more":1}"#,
    ];
    for form in forms {
        assert_eq!(compact(form), form);
    }
    assert_eq!(compact(r#"{"$pairs": [["a", {"$int": "007"}]]}"#), r#"{"a":7}"#);
}

#[test]
fn wrong_json_is_refused_with_its_place() {
    for text in [
        "",
        "[1,]",
        "{\"a\" 1}",
        "01",
        "\"\\ud800\"",
        r#""\uwxyz!""#,
        r#""\u+123!""#,
        "\"a",
        "1 2",
        "1e999",
        r#"{"$hex":"0"}"#,
        r#"{"$tag":[1]}"#,
        r#"{"$float":"nan:0x0001"}"#,
    ] {
        assert!(
            json::read(text, &mut Workspace::growing()).unwrap_err().line_column().is_some(),
            "{text}"
        );
    }
}

#[test]
fn indented_json_keeps_numbers_on_a_line() {
    let mut workspace = Workspace::growing();
    let value = json::read(r#"{"a":[1,2],"b":[{}]}"#, &mut workspace).unwrap();
    assert_eq!(
        json::to_string(&value, Style::Indented),
        "{\n  \"a\": [1, 2],\n  \"b\": [\n    {}\n  ]\n}"
    );
}
