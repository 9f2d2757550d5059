//! Random descriptions of every form. The tests of generated code use them too.

use bx_core::choice::{Choices, Random};
use bx_core::json::{self, Style};
use bx_core::{Value, View};

/// Patterns in which `@` is a format, `%` a leaf and `#` a number that no other pattern has.
pub struct Grammar {
    pub leaves: &'static [&'static str],
    pub branches: &'static [&'static str],
}

pub const EVERY_FORM: Grammar = Grammar { leaves: LEAVES, branches: BRANCHES };
const LEAVES: &[&str] = &[
    "u8",
    "u8",
    "i8",
    "u16le",
    "i24be",
    "u64be",
    "u8 in 0..=2",
    "u8 in 3..=200",
    "varint",
    "zigzag",
    "vlq",
    "decimal",
    "hex(2)",
    "number",
    "bool",
    "f32be",
    "f16le",
    "bytes",
    "bytes(2)",
    "utf8",
    "latin1(2)",
    "utf16be",
    "char",
    "chars(\"a-c\")",
    "chars(\"a1\", 1..=3)",
    "\"a\" -> null",
    "\"1\" -> 1",
    "\"ab\" -> \"ab\"",
    "enum(u8) { a, b, _ }",
    "flags(u8) { a, b }",
    "padded(4, utf8)",
    "quoted(\"'\")",
    "bits(u8) { a: bool, pad(2), b: i5 }",
    "map(u8, it + 1, it - 1)",
    "u8 where it & 1 == 0",
    "tree",
    "sleb128",
    "bcd(2)",
    "bcd(2, signed)",
    "scaled(i8, 0.1, offset: -4)",
    "encoded(\"cp037\", 2)",
    "right(4, decimal, \" \")",
    "caseless(\"ab\") -> 2",
    "base64",
    "zlib",
    "u8 in [1, 4, 9]",
    "char in \"0\"..=\"9\"",
    "map(chars(\"1-9\", 1..=3), int(it), text(it))",
    "bitstream({ n: u3, a: uint(n), b: sint(n), c: bool })",
    "bitstream({ a: exp_golomb, pad(2), b: signed_exp_golomb, c: unary }, lsb)",
    "bitstream({ n: u4 = len(xs), xs: u3[n] })",
    "until(\"\\0\", { b\"\\xff\\xfe\", s: utf16le, return s } | latin1)",
    "concat(many(map(chars(\"a-c\", 2), it, it) | \"\\\\\" -> \"/\"))",
    "line(chars(\"a-c\"))",
];
const BRANCHES: &[&str] = &[
    "{ a: @, b: @ }",
    "{ a: @, \",\", b: @ }",
    "{ \"(\", a: @, \")\", return a }",
    "{ skip(chars(\" \"), \"\"), a: @, skip(chars(\" \", 1..), \" \"), b: % }",
    "{ a: @, pad(1), align(4), b: @ }",
    "{ n#: u8 = len(a#), a#: (@)[n#] }",
    "{ n#: u8 in 0..=3, a: (@)[n#] }",
    "{ n#: u8, a: sized(n#, @) }",
    "{ n#: varint = sizeof(a#), a#: sized(n#, @), b: @ }",
    "{ n#: u16be = sizeof(a#), a#: sized(n#, @) }",
    "{ n#: decimal = sizeof(n#..=a#), \":\", a#: @ }",
    "{ n#: u8 = sizeof(a#) / 2, a#: bytes(n# * 2), b: @ }",
    "{ a#: @, c#: u16le = crc(\"CRC-16/MODBUS\", a#) }",
    "{ c#: u16be = inet(c#..=a#), a#: @ }",
    "{ c#: u8 ~= sum8(a#), a#: @ }",
    "{ o#: u8 = offsetof(b#), a: @, b#: % }",
    "{ bits(u8) { t#: u3, n#: u5 = len(a#) }, a#: (%)[n#], b: if t# == 1 then @ }",
    "{ t#: u8, a: match t# { 0 => @, 1..=9 => @, _ => % } }",
    "{ s#: skip(\",\" | \";\", \",\"), a: many(@, sep: s#) }",
    "{ not(\"a\"), a: @, or_end(\";\") }",
    "(@) | (@)",
    "{ \"x\", a: @, return a } | { \"y\", b: @, return b }",
    "optional(@)",
    "many(@)",
    "many(@, sep: { skip(chars(\" \"), \"\"), \";\" })",
    "many({ last: bool, a: @ }, until: it.last)",
    "counted(u8, @)",
    "counted(varint, @)",
    "(@)[2]",
    "dict(counted(u8, { key: %, value: @ }))",
    "tagged({ tag: u8, value: @ })",
    "concat(counted(u8, prefixed(u8 in 1..=3, bytes)))",
    "prefixed(u8, @)",
    "prefixed(varint, @)",
    "prefixed(decimal, @)",
    "sized(3, @)",
    "padded(8, @)",
    "padded(8, @, \" \")",
    "{ n#: u8 = len(a#), a#: (@)[n#], b: (%)[n#] }",
    "until(\";\", @)",
    "within(\"^;\", @)",
    "cobs(@)",
    "slip(@)",
    "pair(@)",
    "pointer(u16le, @)",
    "{ a: pointer(varint, @), b: pointer(u16be, %, align: 4), c: % }",
    "prefixed(u16le, region({ a: pointer(u16le, @), b: pointer(u16le, %) }, shift))",
    "{ o#: u16le = offsetof(a#), n#: u8 = sizeof(a#), a#: at(o#, sized(n#, @)), c: u8 = sum8(a#) }",
    "{ o#: u16le[2] = each(a#, offsetof(it)), a#: at(o#[index], { v: @ })[2] }",
    "{ p: anchor(u8), a: @ }",
    "via(zlib, @)",
    "via(deflate, @)",
    "prefixed(u8, via(base64, @))",
    "via(counted(u8, u8), @)",
    "prefixed(u8, via(xor(b\"k!\"), @))",
    "{ a#: via(prefixed(u8, bytes), @), n: u8 = sizeof(decoded(a#)), c: u8 = sum8(decoded(a#)) }",
    "only(@) | @",
    "right(8, @, \"_\")",
    "{ a: @, align(4, b\"\\xff\"), pad(1, b\" \"), b: % }",
    "{ n#: u8 = len(a#), s#: varint[n#] = each(a#, sizeof(it)), a#: sized(s#[index], { v: @ })[n#] }",
    "{ n#: u8 = len(a#), o#: u16le[n#] = each(a#, offsetof(it)), a#: { v: @ }[n#] }",
    "{ a#: { v: @ }[2], c: u8[2] = each(a#, sum8(it)), s: varint = sizeof(a#[1]) }",
    "counted(u8, { i: u8 = index, h: u16be = here(), a: @ })",
    "{ a#: u8[3], t: u16le = total(a#, it), m: u8 = fold(a#, 0, max(state, it)), b: @ }",
    "{ a#: u8[2], f: bool = find(a#[1..] + [7], it > 9) == null, b: @ }",
    "many({ k: u8 = state.n, a: @ }, state: { n: 1 }, next: { n: (state.n + 1) & 7 })",
    "{ h: (counted(u8, { n: u8 = sizeof(a#), k: bool })), a#: @ }",
    "{ n#: u8 = sizeof(a#..=p#), a#: @, p#: skip(chars(\" \"), \"\"), \";\" }",
];
pub const RULES: &str = "tree = \"n\" -> null | { \"[\", kids: counted(u8, tree), return kids }\npair(x) = { first: x, second: x }";

pub struct Dice(Random, u32, &'static Grammar);

impl Dice {
    pub fn new(seed: u64, grammar: &'static Grammar) -> Self {
        Self(Random::seeded(seed), 0, grammar)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.roll(count as u64 - 1).unwrap() as usize
    }

    pub fn format(&mut self, depth: u32) -> String {
        let patterns =
            if depth == 0 || self.below(5) == 0 { self.2.leaves } else { self.2.branches };
        let pattern = patterns[self.below(patterns.len())];
        self.fill(pattern, depth.saturating_sub(1))
    }

    /// A pattern with formats of at most `depth` in it.
    pub fn fill(&mut self, pattern: &str, depth: u32) -> String {
        self.1 += 1;
        let number = self.1.to_string();
        let fill = |character| match character {
            '@' => format!("({})", self.format(depth)),
            '%' => format!("({})", self.format(0)),
            '#' => number.clone(),
            other => other.into(),
        };
        pattern.chars().map(fill).collect()
    }

    /// The path to a random part of `value`, and that part.
    pub fn part(&mut self, value: Value) -> (String, String) {
        let count = value.items().len();
        if count == 0 || self.below(4) == 0 || matches!(value.view(), View::Dict(_) | View::Tag(..))
        {
            return (String::new(), json::to_string(&value, Style::Compact));
        }
        let index = self.below(count);
        let (path, part) = self.part(value.items().nth(index).unwrap());
        (format!("[{index}]{path}"), part)
    }
}
