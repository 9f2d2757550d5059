//! Large descriptions compile and work.

use bx_core::{Buffer, Format, Workspace};

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// Asserts that `bytes` parse and print back, and gives the value's part at `path` as JSON.
fn round_trip(description: &str, bytes: &[u8], path: &str) -> String {
    let format = Format::new(description).unwrap();
    let (program, mut values, mut out) =
        (format.program(), Workspace::growing(), Buffer::growing());
    let value = program.parse(bytes, &mut values).unwrap();
    assert_eq!(program.print(&value, &mut Workspace::growing(), &mut out).unwrap(), bytes);
    bx_core::json::to_string(&value.get(path).unwrap(), bx_core::json::Style::Compact)
}

#[test]
fn an_enum_of_20000_names_with_an_arm_for_each() {
    let names = each(20_000, |index| format!("a_rather_long_name_{index}"));
    let arms = each(20_000, |index| format!("\"a_rather_long_name_{index}\" => \"\" -> {index}"));
    let description = format!("main = {{ k: enum(u16be) {{ {names} }}, v: match k {{ {arms} }} }}");
    let value = round_trip(&description, &19_999u16.to_be_bytes(), ".");
    assert_eq!(value, r#"{"k":"a_rather_long_name_19999","v":19999}"#);
}

#[test]
fn a_chain_of_2000_rules() {
    let rules = each(2000, |at| format!("r{at}(n) = {{ a: u8 = n, b: r{}(a), return b }}", at + 1));
    assert_eq!(round_trip(&format!("main = r0(7)\n{rules}r2000(n) = u8"), &[7; 2001], "."), "7");
}

#[test]
fn a_ring_of_2000_rules() {
    let rule = |at| {
        let (next, previous) = ((at + 1) % 2000, (at + 1999) % 2000);
        format!("r{at} = {{ \">\", x: r{next} }} | {{ \"<\", y: r{previous} }} | \".\" -> {at}")
    };
    assert_eq!(round_trip(&format!("main = r0\n{}", each(2000, rule)), b"<<>.", ".y.y.x"), "1999");
}

#[test]
fn a_choice_of_2000_rules() {
    let rules = each(2000, |at| format!("r{at} = {{ u16be = {at}, f{at}: optional(main) }}"));
    let description = format!("main = {}{rules}", each(2000, |at| format!("| r{at}")));
    assert_eq!(round_trip(&description, b"\x07\xcf\0\x01", "."), r#"{"f1999":{"f1":null}}"#);
}

#[test]
fn a_block_of_6000_fields() {
    let fields = each(2000, |at| {
        format!("n{at}: u8 = sizeof(d{at}), d{at}: bytes(n{at}), e{at}: bytes(n0)")
    });
    let bytes = b"\x01ab".repeat(2000);
    assert_eq!(round_trip(&format!("main = {{ {fields} }}"), &bytes, ".d1999"), r#"{"$hex":"61"}"#);
}

#[test]
fn rules_that_double_are_not_all_expanded() {
    let rule = |at| {
        format!(
            "r{at}(n) = {{ \"a\", x: r{0}(n) }} | {{ \"b\", y: r{0}(n) }} | {{ m: u8 = n }}",
            at + 1
        )
    };
    let main = "main = { n: u8 = len(xs), r: r0(n), xs: u8[n] }\nr60(n) = u8";
    assert_eq!(round_trip(&format!("{}{main}", each(60, rule)), b"\x01ba\x01\x09", ".xs"), "[9]");
}
