//! A call means the rule's body written in its place, however the compiler arranges it.

use crate::support::Subject;
use bx_core::Format;
use bx_core::choice::{Choices, Random};

/// In a pattern `@` is a format, `^` the last of those again and `#` a number of its own. `$` is an
/// earlier integer, and `?` may also be the size of a later field.
const LEAVES: &[&str] = &[
    "u8",
    "varint",
    "bytes($ % 3)",
    "bytes($ - 1)",
    "u8[$ % 3]",
    "u8 in 0..=$",
    "if $ > 1 then u8",
    "\"c\" -> $",
    "{ m: u8 = ? }",
    "{ m: varint = ? + $, v: u8 }",
    "{ m: u8 ~= ? }",
    "{ v: u8, let s = sum8(v), c: u8 = s }",
    "{ o: varint = offsetof(v), v: u8 }",
    "bits(u8) { a: u4, b: u4 = $ % 16 }",
];

/// Each with the integer that it declares for its parts, if any.
const BRANCHES: &[(&str, &str)] = &[
    ("{ a: @, b: @ }", ""),
    ("{ a: @, b: ^ }", ""),
    ("{ n#_: u8 in 0..=3, a: @, b: ^, c: @ }", "n#_"),
    ("{ n#_: u8 = len(xs), a: @, xs: u8[n#_] }", "n#_"),
    ("{ n#_: varint = sizeof(z), a: @, b: ^, z: bytes(n#_) }", "n#_"),
    ("{ a: @, b: ^, z#_: prefixed(u8 in 0..=3, bytes) }", "sizeof(z#_)"),
    ("{ let n#_ = $ + 1, v: @, return v }", "n#_"),
    ("{ let n#_ = 6 / $, v: @, return v }", "n#_"),
    ("{ \"x\", a: @ } | { \"y\", b: ^ }", ""),
    ("{ a: @ } | { b: u8 }", ""),
    ("match $ { 0 => @, 1 => ^, _ => @ }", ""),
    ("counted(u8 in 0..=2, @)", ""),
    ("prefixed(u8, @)", ""),
    ("cobs(@)", ""),
];

/// An integer within reach: how it is written in place, and in the description that has rules.
#[derive(Clone)]
struct Variable {
    in_place: String,
    named: String,
    /// Its name as a parameter.
    param: String,
}

struct Writer {
    random: Random,
    count: u32,
    rules: String,
}

impl Writer {
    fn below(&mut self, count: usize) -> usize {
        self.random.roll(count as u64 - 1).unwrap() as usize
    }

    fn variable(&mut self, scope: &[Variable], later: bool) -> [String; 2] {
        let usable: Vec<_> =
            scope.iter().filter(|one| later || !one.in_place.contains('(')).collect();
        match usable[..] {
            [] => ["2".into(), "2".into()],
            _ => {
                let one = usable[self.below(usable.len())];
                [one.in_place.clone(), one.named.clone()]
            }
        }
    }

    /// A format written in place, and the same with some of its parts as rules.
    fn format(&mut self, depth: u32, scope: &[Variable]) -> [String; 2] {
        if self.below(2) == 0 {
            return self.body(depth, scope);
        }
        let as_param = |one: &Variable| Variable { named: one.param.clone(), ..one.clone() };
        let [in_place, body] = self.body(depth, &scope.iter().map(as_param).collect::<Vec<_>>());
        let free = scope.iter().filter(|one| body.contains(&one.param));
        let (params, args): (Vec<_>, Vec<_>) = free.map(|one| (&*one.param, &*one.named)).unzip();
        [in_place, self.rule(&params.join(", "), &args.join(", "), &body)]
    }

    /// Adds a rule, and gives a call of it.
    fn rule(&mut self, params: &str, args: &str, body: &str) -> String {
        self.count += 1;
        self.rules += &format!("r{}({params}) = {body}\n", self.count);
        format!("r{}({args})", self.count)
    }

    fn body(&mut self, depth: u32, outer: &[Variable]) -> [String; 2] {
        let (pattern, declared) = match depth {
            0 => (LEAVES[self.below(LEAVES.len())], ""),
            _ => BRANCHES[self.below(BRANCHES.len())],
        };
        self.count += 1;
        let (number, mut scope) = (self.count.to_string(), outer.to_vec());
        let (in_place, param) = (declared.replace('#', &number), format!("n{number}_"));
        if !declared.is_empty() {
            scope.push(Variable { named: in_place.clone(), in_place, param: param.clone() });
        }
        let (mut both, mut last) = ([String::new(), String::new()], [String::new(), String::new()]);
        for character in pattern.chars() {
            let parts = match character {
                '@' => {
                    last = self.format(depth - 1, &scope).map(|part| format!("({part})"));
                    last.clone()
                }
                '^' => last.clone(),
                '$' | '?' => self.variable(outer, character == '?'),
                '#' => [number.clone(), number.clone()],
                other => [other.into(), other.into()],
            };
            both.iter_mut().zip(parts).for_each(|(text, part)| *text += &part);
        }
        // An argument is a `let`.
        if let Some((value, _)) =
            both[1].split_once(", v: ").filter(|_| pattern.starts_with("{ let"))
        {
            let free =
                outer.iter().filter(|one| last[1].contains(&one.named) && one.named != param);
            let names: Vec<_> = free.map(|one| &*one.named).collect();
            if names.iter().all(|name| !name.contains('(')) {
                let list = |own| names.iter().copied().chain([own]).collect::<Vec<_>>().join(", ");
                both[1] =
                    self.rule(&list(&param), &list(value.split_once("= ").unwrap().1), &last[1]);
            }
        }
        both
    }
}

/// Whether there was anything to compare.
fn agree(descriptions: &[String], writer: &mut Writer) -> bool {
    let formats: Vec<_> = descriptions.iter().filter_map(|text| Format::new(text).ok()).collect();
    if formats.is_empty() {
        return false;
    }
    assert_eq!(formats.len(), descriptions.len(), "only some compile");
    let subjects: Vec<_> =
        formats.into_iter().map(|format| Subject { plain: format.clone(), format }).collect();
    let mut inputs: Vec<_> =
        (0..2).filter_map(|seed| Some(subjects[0].generate(seed, 3, false).ok()?.1)).collect();
    for mut bytes in inputs.clone().into_iter().filter(|bytes| !bytes.is_empty()) {
        let at = writer.below(bytes.len());
        bytes[at] ^= 1 << writer.below(2);
        inputs.push(bytes);
    }
    for bytes in &inputs {
        let value = subjects[0].parse(bytes).ok();
        let printed = |subject: &Subject| subject.print(value.as_ref()?).ok();
        for subject in &subjects[1..] {
            assert_eq!(subject.parse(bytes).ok(), value, "parsing {bytes:?}");
            assert_eq!(printed(subject), printed(&subjects[0]), "printing {value:?}");
        }
    }
    !inputs.is_empty()
}

#[test]
fn naming_a_part_or_adding_an_unused_rule_changes_nothing() {
    let rounds = std::env::var("BX_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let mut skipped = 0;
    for seed in 0..rounds {
        let mut writer = Writer { random: Random::seeded(seed), count: 0, rules: String::new() };
        let [in_place, named] = writer.format(1 + seed as u32 % 3, &[]);
        let named = format!("main = {named}\n{}", writer.rules);
        let heads = writer.rules.lines().map(|rule| rule.split_once(" = ").unwrap().0);
        let unused: String = heads.map(|head| format!("unused_{head} = {head}\n")).collect();
        let descriptions = [format!("main = {in_place}"), named.clone(), named + &unused];
        println!("{seed}\n{}\n{}", descriptions[0], descriptions[1]);
        skipped += u64::from(!agree(&descriptions, &mut writer));
    }
    assert!(skipped * 4 < rounds, "{skipped} of {rounds} descriptions gave nothing to compare");
}

#[test]
fn calls_share_what_a_body_in_place_would() {
    let rows: &[(&str, &[u8], &str)] = &[
        (
            "f(n) = { a: u8, b: utf8(n - 2) }\nmain = { x: f(remaining()), y: utf8 }",
            b"abcd",
            r#"{"x":{"a":97,"b":"bc"},"y":"d"}"#,
        ),
        (
            "h(n) = { m: u8 = n }\nmain = { n: u8 = sizeof(b), x: h(n), y: h(n + 1), b: utf8(n) }",
            b"\x01\x01\x02a",
            r#"{"x":{},"y":{},"b":"a"}"#,
        ),
        (
            "h(n) = { size: u8 = n }\nmain = { h: h(sizeof(a)), g: h(sizeof(b) + 1), a: utf8(h.size), b: utf8 }",
            b"\x01\x03abc",
            r#"{"h":{},"g":{},"a":"a","b":"bc"}"#,
        ),
        (
            "f(x) = { a: x }\nmain = { s: f({ n: u8 = len(t) }), t: utf8 }",
            b"\x02ab",
            r#"{"s":{"a":{}},"t":"ab"}"#,
        ),
        (
            "f(r) = if has(r, \"n\") then u8[r.n]\nmain = { a: { n: u8 }, b: { m: u8 }, x: f(a), y: f(b) }",
            b"\x01\x01\x07",
            r#"{"a":{"n":1},"b":{"m":1},"x":[7],"y":null}"#,
        ),
        (
            "tag = u8\nf(x) = x[2]\ng(x) = u8[x]\nmain = { tag: tag, a: f(tag), b: g(tag) }",
            b"\x01\x02\x03\x04",
            r#"{"tag":1,"a":[2,3],"b":[4]}"#,
        ),
        (
            "gap(n) = skip(chars(\" \"), if n > 1 then \" \" else \"\")\nmain = { n: u8, g: gap(n + 1), \"x\", g }",
            b"\x01 x ",
            r#"{"n":1}"#,
        ),
        (
            "f(k) = u4 in 0..=k\nmain = { n: u8, bits(u8) { a: f(n + 1), b: f(n + 2) } }",
            b"\x01\x23",
            r#"{"n":1,"a":2,"b":3}"#,
        ),
        (
            "main = { w: bool, a: (if w then u32le else u16le) = offsetof(x), b: varint = offsetof(x), x: u8 }",
            b"\0\x04\0\x04\x09",
            r#"{"w":false,"x":9}"#,
        ),
        (
            "main = { xs: many({ \"L\", n: decimal = sizeof(body), \";\" } | \"-\" -> 0), \":\", body: utf8 }",
            b"L10;-L10;:0123456789",
            r#"{"xs":[{},0,{}],"body":"0123456789"}"#,
        ),
        (
            "h(k, n) = { m: u8 = k + n }\nmain = { n: u8 = sizeof(b), xs: { k: u8, h: h(k, n * 2) }[2], b: utf8 }",
            b"\x01\x01\x03\x05\x07a",
            r#"{"xs":[{"k":1,"h":{}},{"k":5,"h":{}}],"b":"a"}"#,
        ),
        (
            "h(n) = { m: u8 = n } | { other: u8 }\nmain = { n: u8 = sizeof(b), x: h(n), y: h(n), b: utf8 }",
            b"\x01\x01\x07a",
            r#"{"x":{},"y":{"other":7},"b":"a"}"#,
        ),
    ];
    for (description, bytes, value) in rows {
        println!("{description}");
        Subject::new(description).assert_both(bytes, value);
    }
}

#[test]
fn an_argument_is_evaluated_even_if_it_is_not_used() {
    let subject = Subject::new("f(x) = u8\nmain = { n: u8, a: f(6 / n) }");
    subject.assert_both(b"\x01\x02", r#"{"n":1,"a":2}"#);
    assert!(subject.parse(b"\0\x02").is_err());
}

#[test]
fn a_checksum_stays_one_through_a_let_or_an_argument() {
    for description in [
        "main = { a: u8, let s = sum8(a), c: u8 = s }",
        "f(s) = { c: u8 = s }\nmain = { a: u8, f(sum8(a)), f(2) }",
    ] {
        let error = Subject::new(description).parse(b"\x01\x02\x02").unwrap_err();
        assert_eq!(error.kind(), bx_core::ErrorKind::Checksum, "{description}");
    }
}
