//! Putting the rules together as a file.

use super::block::comment;
use super::call::with_arguments;
use super::value::integer;
use super::{EnumPart, Line, Rule, Writer};
use crate::spec::{EnumId, MemberId, Order};
use crate::{Import, Place};

/// The rules that say in bx what Kaitai has built in. A file gets those that it uses.
pub(super) const HELPERS: [(&str, &str); 14] = [
    ("Absent", "# No bytes, and null.\nAbsent = \"\" -> null"),
    ("UNKNOWN", "# What is not known where a rule is called. Using it fails.\nUNKNOWN = [null][0]"),
    (
        "front",
        "# `x`, and then the rest of the window as layout.\nfront(x) = { content: x, skip(bytes, b\"\"), return content }",
    ),
    (
        "filled",
        "# `x`, and then layout up to the window's size.\nfilled(size, x) = { content: x, pad(max(0, size - here())), return content }",
    ),
    (
        "aligned",
        "# `x` at the next whole byte of a bit stream.\naligned(x) = { align(8), content: x, return content }",
    ),
    (
        "before",
        "# The bytes before `mark`, which is not read.\nbefore(mark) = concat(many(bytes(len(mark)) where it != mark))",
    ),
    (
        "rotated",
        "# Each byte, rotated left.\nrotated(n) = map(many(u8), each(it, rotate(it, n % 8)), each(it, rotate(it, -n % 8)))\nrotate(byte, n) = (byte << n & 255) + (byte >> 8 - n)",
    ),
    ("least", "least(xs) = fold(xs, { x: xs[0] }, if it < state.x then { x: it } else state).x"),
    (
        "greatest",
        "greatest(xs) = fold(xs, { x: xs[0] }, if it > state.x then { x: it } else state).x",
    ),
    (
        "truncate",
        "truncate(x) = if abs(round(x)) > abs(x) then round(x) + (if x < 0 then 1 else -1) else round(x)",
    ),
    (
        "reverse",
        "reverse(s) = fold(bytes(s), { i: 0, s: \"\" }, if state.i < len(s) then { i: state.i + 1, s: s[state.i] + state.s } else state).s",
    ),
    (
        "from_digits",
        "# The integer that `s` spells. A wrong digit is no index, which fails.\nfrom_digits(s, base) = if s[0] == \"-\" then -natural(s[1..], base) else natural(s, base)\nnatural(s, base) = fold(bytes(lower(s)), 0, state * base + [digit(it)][digit(it) / base])\ndigit(c) = if c in 48..=57 then c - 48 else if c in 97..=122 then c - 87 else 36",
    ),
    ("as_bytes", "as_bytes(xs) = fold(xs, b\"\", state + (b\"\\0\" ^ it))"),
    ("ascii_text", "ascii_text(b) = [text(b)][count(b, it > 127)]"),
];

/// The text so far.
struct Page {
    text: String,
    origins: Vec<Place>,
}

impl Page {
    fn push(&mut self, indent: &str, text: &str, place: Place) {
        for line in text.split('\n') {
            self.text.extend([if line.is_empty() { "" } else { indent }, line, "\n"]);
            self.origins.push(place);
        }
    }

    fn extend(&mut self, indent: &str, lines: impl Iterator<Item = Line>) {
        lines.for_each(|line| self.push(indent, &line.text, line.place));
    }

    fn notes(&mut self, title: &str, notes: &[String], place: Place) {
        if !notes.is_empty() {
            self.push("", &format!("\n# {title}"), place);
            notes.iter().for_each(|note| self.extend("", comment(&format!("  {note}"), place)));
        }
    }
}

impl Writer<'_> {
    /// The byte order of the file.
    pub fn order(&self) -> Order {
        if self.model.spec.types[0].order == Order::Little { Order::Little } else { Order::Big }
    }

    pub fn enum_name(&self, id: EnumId, part: EnumPart) -> String {
        let suffix = match part {
            EnumPart::Format => "",
            EnumPart::Name => "_name",
            EnumPart::Number => "_number",
        };
        format!("{}{suffix}", self.names.enums[id])
    }

    pub fn function_name(&self, id: MemberId) -> String {
        format!("{}_{}", self.names.types[id.0], self.model.spec.member(id).name)
    }

    pub fn page(&self, (main, entry): (String, usize)) -> Import {
        let (spec, mut page) = (self.model.spec, Page { text: String::new(), origins: Vec::new() });
        let (top, place) = (&spec.types[0], spec.types[0].place);
        page.extend(
            "",
            comment(
                format!("Imported from the Kaitai Struct type `{}`.\n\n{}", top.name, top.doc)
                    .trim_end(),
                place,
            ),
        );
        page.notes("These follow an edit:", &self.plan.following, place);
        page.notes("An edit must keep these in step:", &self.plan.kept, place);
        let order = if self.order() == Order::Little { "little" } else { "big" };
        page.push("", &format!("\nendian {order}\n\nmain = {main}"), place);
        self.called_from(entry).into_iter().for_each(|rule| self.write_rule(rule, &mut page));
        for (&id, body) in
            self.shared.functions.iter().filter_map(|(id, body)| Some((id, body.as_ref()?)))
        {
            page.push(
                "",
                &format!("\n{}(self) = {body}", self.function_name(id)),
                spec.member(id).place,
            );
        }
        self.shared.enums.iter().for_each(|&(id, part)| self.write_enum(id, part, &mut page));
        for (_, text) in HELPERS.iter().filter(|(name, _)| self.shared.helpers.contains(name)) {
            page.push("", &format!("\n{text}"), place);
        }
        let (derived, kept) = (self.plan.following.clone(), self.plan.kept.clone());
        Import { text: page.text, files: Vec::new(), origins: page.origins, derived, kept }
    }

    /// The rules that the entry leads to, in the order of their types.
    fn called_from(&self, entry: usize) -> Vec<&Rule> {
        let (mut seen, mut pending) = (vec![false; self.rules.len()], vec![entry]);
        while let Some(rule) = pending.pop() {
            if !std::mem::replace(&mut seen[rule], true) {
                pending.extend(&self.rules[rule].calls);
            }
        }
        let mut rules: Vec<_> =
            self.rules.iter().zip(seen).filter_map(|(rule, seen)| seen.then_some(rule)).collect();
        rules.sort_by_key(|rule| rule.variant.ty);
        rules
    }

    fn write_rule(&self, rule: &Rule, page: &mut Page) {
        let ty = &self.model.spec.types[rule.variant.ty];
        let doc = match rule.variant {
            variant if variant.outline => {
                "The same fields, for a view that needs them early or needs their places."
            }
            variant if variant.viewed => "The same, for data in which an instance cannot be read.",
            variant if variant.ty == 0 => "",
            _ => &ty.doc,
        };
        page.push("", "", ty.place);
        page.extend("", comment(doc, ty.place));
        let params: Vec<_> = rule.needs.iter().map(|need| need.name.clone()).collect();
        page.push("", &format!("{} = {{", with_arguments(&rule.name, &params)), ty.place);
        rule.lines.iter().for_each(|line| page.push("  ", &line.text, line.place));
        let fallback = rule.fallback.as_ref().map_or(String::new(), |call| format!(" | {call}"));
        page.push("", &format!("}}{fallback}"), ty.place);
    }

    fn write_enum(&self, id: EnumId, part: EnumPart, page: &mut Page) {
        let (labels, name) = (&self.model.spec.enums[id], self.enum_name(id, part));
        let (head, last) =
            if part == EnumPart::Format { ("enum(x)", "_") } else { ("match x", "_ => x") };
        page.push("", &format!("\n{name}(x) = {head} {{"), labels.place);
        for label in &labels.labels {
            let (name, number) = (&label.name, integer(label.number));
            let line = match part {
                EnumPart::Name => format!("{number} => \"{name}\""),
                EnumPart::Number => format!("\"{name}\" => {number}"),
                // A line that starts with one of these would continue the one before.
                EnumPart::Format if matches!(&**name, "in" | "then" | "else" | "where") => {
                    format!("\"{name}\" = {number}")
                }
                EnumPart::Format => format!("{name} = {number}"),
            };
            page.extend(
                "  ",
                comment(if part == EnumPart::Format { &label.doc } else { "" }, label.place),
            );
            page.push("  ", &line, label.place);
        }
        page.push("", &format!("  {last}\n}}"), labels.place);
    }
}
