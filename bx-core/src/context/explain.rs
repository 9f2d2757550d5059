//! Failures in words: what was expected and what was found.

use super::notes::Failure;
use super::{Cause, Context, Place, Span};
use crate::program::{
    Arm, Collect, Expr, ExprId, Item, Label, Leaf, Node, NodeId, Role, Rows, Shape, Window,
};
use crate::value::cell::{Cell, Kind, Name};
use crate::value::preview::{self, closest, enumerate, line_column, plural, quote};
use crate::value::store::Values;
use crate::{Encoding, Error, ErrorKind, Limit, Space};
use alloc::{collections::BTreeSet, format, string::String, string::ToString, vec::Vec};

const BYTES: &str = r#"bytes (in JSON, {"$hex": "00ff"})"#;

fn bounds(lo: impl ToString, hi: impl ToString) -> String {
    let (lo, hi) = (lo.to_string(), hi.to_string());
    if lo == hi { lo } else { format!("{lo}..={hi}") }
}

/// A set of characters in words.
fn describe_class(ranges: &[(u32, u32)]) -> String {
    let show = |code| format!("{:?}", char::from_u32(code).unwrap_or('\u{fffd}').to_string());
    let show = |&(lo, hi): &(u32, u32)| match (lo, hi) {
        (0x20, 0x7e) => "printable ASCII".into(),
        _ if lo == hi => show(lo),
        _ => format!("{} to {}", show(lo), show(hi)),
    };
    if ranges.last().is_none_or(|last| last.1 < char::MAX.into()) {
        return enumerate(ranges.iter().map(show), "or");
    }
    let starts = [0].into_iter().chain(ranges.iter().map(|range| range.1 + 1));
    let gaps = starts.zip(ranges).filter(|&(lo, next)| lo < next.0 && lo != 0xd800);
    let gaps: Vec<_> = gaps.map(|(lo, next)| show(&(lo, next.0 - 1))).collect();
    if gaps.is_empty() {
        "any character".into()
    } else {
        format!("any character but {}", enumerate(gaps, "and"))
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    fn show(&self, cell: Cell) -> String {
        preview::value(self, cell)
    }

    fn show_name(&self, name: Name) -> String {
        String::from_utf8_lossy(self.p.name(name)).into()
    }

    fn show_expr(&self, expr: ExprId) -> String {
        self.sources.map_or("the expression".into(), |sources| format!("`{}`", sources.expr(expr)))
    }

    /// A node's text; or in a description that comes with bx, which the user has not seen, its rule.
    fn show_node(&self, node: NodeId) -> String {
        let Some(sources) = self.sources else { return "the format".into() };
        match sources.built_in_rule(node) {
            Some(rule) => format!("the {}", rule.replace('_', " ")),
            None => format!("`{}`", sources.node(node)),
        }
    }

    /// Whether the user has not seen a node's text.
    fn is_built_in(&self, node: NodeId) -> bool {
        self.sources.is_none_or(|sources| sources.built_in_rule(node).is_some())
    }

    /// What a node reads.
    fn expected_bytes(&self, id: NodeId) -> String {
        match *self.p.node(id) {
            Node::Leaf(Leaf::Literal(text) | Leaf::Caseless(text)) => quote(text.of(self.p.pool)),
            Node::Leaf(Leaf::Digits(digits)) if digits.radix == 16 => "a hexadecimal digit".into(),
            Node::Leaf(Leaf::Digits(_)) => "a digit".into(),
            Node::Leaf(Leaf::FloatText { .. }) => "a number".into(),
            Node::Leaf(Leaf::Newline { .. }) => "a line end".into(),
            Node::Leaf(Leaf::End) => "the end".into(),
            Node::Leaf(Leaf::Chars { class, .. }) if self.is_built_in(id) => {
                describe_class(self.p.class(class))
            }
            Node::Peek { inner, not, .. } => {
                let is_leaf = matches!(self.p.node(inner), Node::Leaf(_)) && self.is_built_in(id);
                let words =
                    if is_leaf { self.expected_bytes(inner) } else { self.show_node(inner) };
                if not { format!("something other than {words}") } else { words }
            }
            Node::Window { window: Window::Until { terminator, .. }, .. } => {
                quote(terminator.of(self.p.pool))
            }
            Node::Window { window: Window::Framed(framing), .. } => {
                format!("the frame's delimiter {}", quote(&[framing.delimiter()]))
            }
            _ => self.show_node(id),
        }
    }

    /// What a node prints.
    fn expected_value(&self, id: NodeId) -> String {
        let kind = match *self.p.node(id) {
            Node::Leaf(Leaf::Int(_))
            | Node::Leaf(Leaf::Bits { .. })
            | Node::Leaf(Leaf::Varint(_))
            | Node::Leaf(Leaf::Digits(_)) => "an integer",
            Node::Leaf(Leaf::Float(_)) | Node::Leaf(Leaf::FloatText { .. }) => "a number",
            Node::Bool(_) => "a boolean",
            Node::Leaf(Leaf::BitRun { .. } | Leaf::BitCode(_) | Leaf::Bcd(_)) => "an integer",
            Node::Scaled { .. } => "a number",
            Node::Leaf(Leaf::Base64(_) | Leaf::Deflate { .. }) => BYTES,
            Node::Leaf(Leaf::Bytes) => BYTES,
            Node::Leaf(Leaf::Text(_)) | Node::Leaf(Leaf::Chars { .. }) => "text",
            Node::Enum { .. } => "a name",
            Node::Block { shape: Shape::Tag, .. } => "a tagged value",
            Node::Block { .. } | Node::Flags { .. } => "a record",
            Node::Repeat(repeat) => match self.p.repeat(repeat).map(|r| r.collect) {
                Some(Collect::Text) => "text",
                Some(Collect::Bytes) => BYTES,
                Some(Collect::Dict) => "a dict",
                _ => "a list",
            },
            Node::Const { value, .. } => match self.p.expr(value) {
                Expr::Const(cell) => return self.show(*cell),
                _ => return self.show_expr(value),
            },
            _ => return format!("a value of {}", self.show_node(id)),
        };
        kind.into()
    }

    fn no_arm(&self, on: ExprId, found: Cell, arms: &[Arm]) -> String {
        let patterns =
            arms.iter().map(|arm| bounds(self.show(arm.pattern.lo), self.show(arm.pattern.hi)));
        format!(
            "expected {} to be {}, found {}",
            self.show_expr(on),
            enumerate(patterns, "or"),
            self.show(found)
        )
    }

    fn no_label(&self, place: &Place, found: Cell, labels: &[Label]) -> String {
        let shown = self.show(found);
        let named =
            |label: &Label| format!("{} ({})", self.show(label.stored), self.show(label.text));
        if !place.is_output() {
            return format!(
                "expected {}, found {shown}",
                enumerate(labels.iter().map(named), "or")
            );
        }
        if let Some(label) = labels.iter().find(|label| self.equal(label.stored, found)) {
            return format!("{shown} has a name: write {}", self.show(label.text));
        }
        let names = labels.iter().map(|label| self.show(label.text));
        format!("expected {}, found {shown}", enumerate(names, "or"))
    }

    fn unknown_field(&self, key: Cell, items: Rows<Item>) -> String {
        if key.kind != Kind::Text {
            return format!("a record's keys are text, found {}", self.show(key));
        }
        let (items, name) = (items.of(self.p.items), self.bytes(key));
        if let Some(hidden) =
            items.iter().find(|item| item.name != 0 && self.p.name(item.name) == name)
        {
            return self.not_in_value(hidden);
        }
        let fields =
            items.iter().filter(|item| item.is_field()).map(|item| self.show_name(item.name));
        preview::no_such_field(&String::from_utf8_lossy(name), &fields.collect::<Vec<_>>())
    }

    /// Says that a failure recorded since the count was `seen` is about what `map` made of `value`.
    pub(crate) fn mention_mapping(&mut self, seen: u32, value: Cell) {
        if self.notes.count != seen && self.notes.failure.expected.is_empty() {
            self.notes.failure.words = format!(
                "{}, which is how {} is stored",
                self.notes.failure.words,
                self.show(value)
            );
        }
    }

    /// Says where such a failure lies in the decoded bytes that begin at `start`.
    pub(crate) fn mention_decoding(&mut self, seen: u32, start: usize) {
        if self.notes.explaining && self.notes.count != seen {
            let failure = &mut self.notes.failure;
            failure.words +=
                &format!(", at byte {} of the decoded data", failure.at.saturating_sub(start));
        }
    }

    /// Likewise in a bit stream, where sizes count bits.
    pub(crate) fn mention_bits(&mut self, seen: u32, start: usize) {
        if self.notes.explaining && self.notes.count != seen {
            let failure = &mut self.notes.failure;
            let words = failure.words.replacen(" byte", " bit", 1);
            failure.words =
                format!("{words}, at bit {} of the bit stream", failure.at.saturating_sub(start));
        }
    }

    /// Why a named item cannot be given a value.
    pub(crate) fn not_in_value(&self, item: &Item) -> String {
        let name = self.show_name(item.name);
        match item.role {
            Role::Field => format!("`{name}` is given twice"),
            Role::Layout
                if matches!(self.p.node(item.node), Node::Window { window: Window::At(_), .. }) =>
            {
                format!(
                    "`{name}` is a view, which can only be read: set the fields that hold its bytes"
                )
            }
            Role::Unit | Role::Layout => format!("`{name}` is layout, not part of the value"),
            Role::Derived(expr) | Role::Lenient(expr) | Role::Let(expr) => format!(
                "`{name}` is derived: it is computed as {}, and cannot be set",
                self.show_expr(expr)
            ),
        }
    }

    /// What to change for a size or count, written as `size`, to fit.
    fn how_to_match(&self, size: &str) -> String {
        let mut named = self.p.items.iter().filter(|it| self.p.name(it.name) == size.as_bytes());
        match named.next().map(|item| item.role).filter(|_| !named.any(Item::is_field)) {
            Some(Role::Derived(expr)) => {
                format!("`{size}` is {}, so change that to match", self.show_expr(expr))
            }
            _ => format!("set `{size}` to match"),
        }
    }

    /// Puts the failure just recorded into words, while its cells are still there.
    pub(super) fn describe_failure(&mut self, place: &Place, kind: ErrorKind, cause: Cause) {
        self.notes.failure.expected.clear();
        if let Cause::Expected(node) | Cause::Unsuited(node, _) = cause {
            self.notes.failure.expected.push(node);
        }
        self.notes.failure.words = match cause {
            Cause::Expected(node) => self.found_bytes(place, node),
            Cause::Unsuited(_, found) => self.show(found),
            Cause::LeftOver(count) => {
                let bytes = self.read(place.rest());
                format!(
                    "expected the end, found {} left over: {}",
                    plural(count as u64, "byte"),
                    quote(bytes)
                )
            }
            Cause::Undecodable(encoding) => {
                let wrong = self.read(Span::new(
                    place.source,
                    place.pos,
                    place.end.min(place.pos + encoding.unit()),
                ));
                format!("expected {} text, found {}", encoding.name(), quote(wrong))
            }
            Cause::Short { wanted, left } => {
                format!("expected {}, found only {left}", plural(wanted as u64, "byte"))
            }
            Cause::Range { found, lo, hi } if lo > hi => {
                format!("found {}, but the range {lo}..={hi} is empty", self.show(found))
            }
            Cause::Range { found, lo, hi: i128::MAX } => {
                format!("expected at least {lo}, found {}", self.show(found))
            }
            Cause::Range { found, lo: i128::MIN, hi } => {
                format!("expected at most {hi}, found {}", self.show(found))
            }
            Cause::Range { found, lo, hi } => {
                format!("expected {}, found {}", bounds(lo, hi), self.show(found))
            }
            Cause::Between { found, lo, hi } => format!(
                "expected {}, found {}",
                bounds(self.show(lo), self.show(hi)),
                self.show(found)
            ),
            Cause::Given { found, wanted, unit, expr } => {
                let words = format!("expected {}, found {found}", plural(wanted as u64, unit));
                match self.sources.filter(|_| self.p.constant(expr).is_none()) {
                    Some(sources) => format!("{words}; {}", self.how_to_match(&sources.expr(expr))),
                    None => words,
                }
            }
            Cause::Length { found, min, max, unit } => {
                let (how, count) = match () {
                    () if min == max => ("", min),
                    () if found < min => ("at least ", min),
                    () => ("at most ", max),
                };
                format!("expected {how}{}, found {found}", plural(count as u64, unit))
            }
            Cause::Derived { found, wanted, expr } => match (kind, wanted.as_int(), found.as_int())
            {
                (ErrorKind::Checksum, Some(wanted), Some(found)) => {
                    format!("wrong checksum: expected {wanted:#x}, found {found:#x}")
                }
                _ if wanted.kind == Kind::List
                    && found.kind == Kind::List
                    && wanted.a == found.a =>
                {
                    let mut pairs = self.children(wanted).zip(self.children(found)).enumerate();
                    let (index, (wanted, found)) = pairs
                        .find(|(_, pair)| !self.equal(pair.0, pair.1))
                        .unwrap_or((0, (wanted, found)));
                    format!(
                        "expected {} as item {index} ({}), found {}",
                        self.show(wanted),
                        self.show_expr(expr),
                        self.show(found)
                    )
                }
                _ if matches!(self.p.expr(expr), Expr::Const(_)) => {
                    format!("expected {}, found {}", self.show(wanted), self.show(found))
                }
                _ => format!(
                    "expected {} ({}), found {}",
                    self.show(wanted),
                    self.show_expr(expr),
                    self.show(found)
                ),
            },
            Cause::Condition(expr, found) if found.is_unknown() => {
                format!("no value was found for which {} holds", self.show_expr(expr))
            }
            Cause::Condition(expr, found) => {
                format!("expected {} to hold, found {}", self.show_expr(expr), self.show(found))
            }
            Cause::Expression(expr, reason) => format!("{} {reason}", self.show_expr(expr)),
            Cause::NoArm(on, found, arms) => self.no_arm(on, found, arms.of(self.p.arms)),
            Cause::NoLabel(found, labels) => self.no_label(place, found, labels.of(self.p.labels)),
            Cause::NoAlternative(byte) => {
                format!("{} starts none of the alternatives", quote(&[byte]))
            }
            Cause::MissingField(name) => format!("the field `{}` is missing", self.show_name(name)),
            Cause::UnknownField(key, items) => self.unknown_field(key, items),
            Cause::Character(node, character) => match self.p.node(node) {
                Node::Window { window: Window::TextFile { .. }, .. } => {
                    format!("the file's encoding cannot hold {character:?}")
                }
                _ => format!("{} cannot hold {character:?}", self.show_node(node)),
            },
            Cause::Said(words) => String::from_utf8_lossy(words.of(self.p.pool)).into(),
            Cause::About(found, words) => format!("{} {words}", self.show(found)),
            Cause::Beyond(offset, len) => format!(
                "the offset {offset} lies beyond the {} of its region",
                plural(len as u64, "byte")
            ),
            Cause::Byte(offset, words) => format!("byte {offset} of the region {words}"),
            #[cfg(feature = "compression")]
            Cause::Damaged(words) => format!("the compressed data is damaged: {words}"),
            Cause::Refused => {
                self.notes.refusal.as_ref().map_or_else(String::new, |(call, error)| {
                    format!("{} fails: {}", self.show_expr(*call), error.message())
                })
            }
            Cause::Plain(words) => words.into(),
        };
    }

    /// The bytes at the failure, about as many as the node would have read.
    fn found_bytes(&self, place: &Place, node: NodeId) -> String {
        let rest = self.read(Span::new(place.source, self.notes.failure.at, place.end));
        let word = rest.iter().take(24).take_while(|byte| byte.is_ascii_alphanumeric()).count();
        let character = Encoding::Utf8.decode(rest).map_or(1, |(_, width)| width);
        let length = if self.p.textual {
            word.max(character)
        } else {
            self.p.facts(node).min_size.max(1) as usize
        };
        match rest {
            [] if place.source == super::Source::Input && place.end == self.input.len()
                || self.p.textual =>
            {
                "the end of the input".into()
            }
            [] => "the end of its window".into(),
            _ => quote(&rest[..length.min(rest.len())]),
        }
    }

    /// The encoding of a text input, and whether the description says that it is a text file.
    fn input_encoding(&self) -> (Encoding, bool) {
        let legacy = self.p.text_file();
        let detected = || Encoding::detect(self.input, legacy != Some(false)).ok();
        (self.ws.options.encoding.or_else(detected).unwrap_or(Encoding::Utf8), legacy.is_some())
    }

    /// Gives errors in the input their lines and columns, if it is text.
    pub fn with_lines(&self, errors: Vec<Error>) -> Vec<Error> {
        if !self.p.textual || errors.is_empty() {
            return errors;
        }
        // Counting goes on from the last place, so that many take no longer than one.
        let (encoding, mut last) = (self.input_encoding().0, (0, (1, 1)));
        let place = |error: Error| {
            let offset = error.offset().unwrap_or(0).min(self.input.len());
            let (from, (line, column)) = if last.0 <= offset { last } else { (0, (1, 1)) };
            let (lines, columns) = line_column(&self.input[from..offset], encoding);
            last = (
                offset,
                (line + lines - 1, if lines == 1 { column + columns - 1 } else { columns }),
            );
            error.with_line_column(Some(last.1))
        };
        errors.into_iter().map(place).collect()
    }

    /// What was expected and found: of a value if it `prints`, and else of bytes.
    pub(super) fn words_of(&self, failure: &Failure, prints: bool) -> String {
        let (mut expected, mut seen) = (Vec::new(), BTreeSet::new());
        for &node in &failure.expected {
            match *self.p.node(node) {
                _ if !prints => expected.push(self.expected_bytes(node)),
                Node::Enum { labels, .. } if failure.words.starts_with('"') => {
                    expected
                        .extend(labels.of(self.p.labels).iter().map(|label| self.show(label.text)));
                }
                _ => expected.push(self.expected_value(node)),
            }
        }
        if expected.is_empty() {
            return failure.words.clone();
        }
        expected.retain(|words| seen.insert(words.clone()));
        let names = expected.iter().filter(|words| prints && words.starts_with('"'));
        let guess = closest(&failure.words, names).map(|best| format!(" (did you mean {best}?)"));
        let (found, guess) = (&failure.words, guess.unwrap_or_default());
        format!("expected {}, found {found}{guess}", enumerate(expected, "or"))
    }

    /// Adds the words, and for text the line and column.
    pub(super) fn explain(&self, place: &Place, error: Error) -> Error {
        let (failure, options) = (&self.notes.failure, &self.ws.options);
        let message = match error.kind() {
            ErrorKind::Limit(Limit::Depth) => {
                format!("nesting passes the depth limit of {}", options.max_depth)
            }
            ErrorKind::Limit(Limit::Steps) => {
                let work = if place.is_output() {
                    "retries, padding or required items"
                } else {
                    "backtracking or empty items"
                };
                format!("{work} pass the step limit of {}", options.max_steps)
            }
            ErrorKind::Limit(Limit::Decoded) => {
                format!("the data decompresses past the limit of {} bytes", options.max_decoded)
            }
            ErrorKind::Full(Space::Input) if !place.open => {
                "the input passes the limit of 4 GiB".into()
            }
            ErrorKind::Full(Space::Output) if place.open => {
                "the output does not fit in memory, or passes the limit of 4 GiB".into()
            }
            ErrorKind::Full(
                Space::Cells | Space::Scratch | Space::Slots | Space::Trace | Space::FixUps,
            ) if self.ws.cells.grows() => {
                "the value does not fit in memory, or passes the limit of 4 GiB".into()
            }
            ErrorKind::Full(_) => String::new(),
            _ => self.words_of(failure, place.is_output()),
        };
        let Some(offset) = error.offset().filter(|_| self.p.textual) else {
            return error.with_message(message);
        };
        let (encoding, is_file) = self.input_encoding();
        let (before, rest) = self.input.split_at(offset);
        let is_foreign = is_file
            && error.kind() == ErrorKind::Mismatch
            && !rest.is_empty()
            && encoding.decode(rest).is_none();
        let error = if is_foreign {
            let words = format!(
                "found {}, so the file's encoding is not {}",
                quote(&rest[..1]),
                encoding.name()
            );
            Error::new(ErrorKind::UnknownEncoding)
                .at(offset)
                .with_path(error.path())
                .with_message(words)
        } else {
            error.with_message(message)
        };
        error.with_line_column(Some(line_column(before, encoding)))
    }
}
