//! Failures in words: what was expected and what was found.

use super::failure::Cause;
use crate::program::expr::Expr;
use crate::program::node::{
    Arm, Collect, ExprId, Item, NONE, Node, NodeId, Role, Rows, Shape, Window,
};
use crate::run::machine::Machine;
use crate::value::cell::{Cell, Kind};
use crate::value::preview::{self, closest, enumerate, plural, quote};
use crate::value::store::Values;
use crate::{Encoding, Error, ErrorKind, Limit, Space};
use alloc::{format, string::String, string::ToString, vec::Vec};

const BYTES: &str = r#"bytes (in JSON, {"$hex": "00ff"})"#;

/// The line and column, from 1, that follow `text`.
pub(crate) fn line_column(mut text: &[u8], encoding: Encoding) -> (usize, usize) {
    text = text.strip_prefix(encoding.mark()).unwrap_or(text);
    let (mut line, mut column, mut previous) = (1, 1, ' ');
    while !text.is_empty() {
        let (character, width) = encoding.decode(text).unwrap_or((' ', 1));
        match character {
            '\n' if previous == '\r' => {}
            '\n' | '\r' => (line, column) = (line + 1, 1),
            _ => column += 1,
        }
        (text, previous) = (&text[width..], character);
    }
    (line, column)
}

fn bounds(lo: impl ToString, hi: impl ToString) -> String {
    let (lo, hi) = (lo.to_string(), hi.to_string());
    if lo == hi { lo } else { format!("{lo}..={hi}") }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    fn show(&self, cell: Cell) -> String {
        preview::value(self, cell)
    }

    fn show_name(&self, name: u16) -> String {
        String::from_utf8_lossy(self.p.name(name)).into()
    }

    fn show_expr(&self, expr: ExprId) -> String {
        self.sources.map_or("the expression".into(), |sources| format!("`{}`", sources.expr(expr)))
    }

    pub(crate) fn show_node(&self, node: NodeId) -> String {
        self.sources.map_or("the format".into(), |sources| format!("`{}`", sources.node(node)))
    }

    /// What a node reads.
    fn expected_bytes(&self, id: NodeId) -> String {
        match *self.p.node(id) {
            Node::Literal(text) => quote(text.of(self.p.pool)),
            Node::Digits(digits) if digits.radix == 16 => "a hexadecimal digit".into(),
            Node::Digits(_) => "a digit".into(),
            Node::FloatText { .. } => "a number".into(),
            Node::Newline { .. } => "a line end".into(),
            Node::End => "the end".into(),
            Node::Peek { inner, not: true, .. } => {
                format!("something other than {}", self.show_node(inner))
            }
            Node::Peek { inner, .. } => self.show_node(inner),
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
            Node::Int(_) | Node::Bits { .. } | Node::Varint(_) | Node::Digits(_) => "an integer",
            Node::Float(_) | Node::FloatText { .. } => "a number",
            Node::Bool(_) => "a boolean",
            Node::Bytes => BYTES,
            Node::Text(_) | Node::Chars { .. } => "text",
            Node::Enum { .. } => "a name",
            Node::Block { shape: Shape::Tag, .. } => "a tagged value",
            Node::Block { .. } | Node::Flags { .. } => "a record",
            Node::Repeat(repeat) => {
                match self.p.repeats.get(usize::from(repeat)).map(|r| r.collect) {
                    Some(Collect::Text) => "text",
                    Some(Collect::Bytes) => BYTES,
                    Some(Collect::Dict) => "a dict",
                    _ => "a list",
                }
            }
            Node::Const { value, .. } => match self.p.expr(value) {
                Expr::Const(cell) => return self.show(*cell),
                _ => return self.show_expr(value),
            },
            _ => return format!("a value of {}", self.show_node(id)),
        };
        kind.into()
    }

    fn no_arm(&self, on: ExprId, found: Cell, arms: &[Arm]) -> String {
        let shown = self.show(found);
        if on != NONE {
            let patterns = enumerate(
                arms.iter().map(|arm| bounds(self.show(arm.lo), self.show(arm.hi))),
                "or",
            );
            return format!("expected {} to be {patterns}, found {shown}", self.show_expr(on));
        }
        let named = |arm: &Arm| format!("{} ({})", self.show(arm.lo), self.show(arm.hi));
        if !self.writing {
            return format!("expected {}, found {shown}", enumerate(arms.iter().map(named), "or"));
        }
        if let Some(arm) = arms.iter().find(|arm| self.equal(arm.lo, found)) {
            return format!("{shown} has a name: write {}", self.show(arm.hi));
        }
        let names: Vec<String> = arms.iter().map(|arm| self.show(arm.hi)).collect();
        let guess = closest(&shown, &names).map(|best| format!(" (did you mean {best}?)"));
        format!(
            "expected {}, found {shown}{}",
            enumerate(names.iter().cloned(), "or"),
            guess.unwrap_or_default()
        )
    }

    fn unknown_field(&self, key: Cell, items: Rows) -> String {
        if key.kind != Kind::Text {
            return format!("a record's keys are text, found {}", self.show(key));
        }
        let (items, name) = (items.of(self.p.items), self.bytes(key));
        if let Some(hidden) =
            items.iter().find(|item| item.name != 0 && self.p.name(item.name) == name)
        {
            return self.not_in_value(hidden);
        }
        let fields = items
            .iter()
            .filter(|item| item.role == Role::Field)
            .map(|item| self.show_name(item.name));
        preview::no_such_field(&String::from_utf8_lossy(name), &fields.collect::<Vec<_>>())
    }

    /// Says that a failure recorded since the count was `seen` is about what `map` made of `value`.
    pub(crate) fn mention_mapping(&mut self, seen: u32, value: Cell) {
        if self.failure.count != seen && self.failure.expected.is_empty() {
            self.failure.words =
                format!("{}, which is how {} is stored", self.failure.words, self.show(value));
        }
    }

    /// Why a named item cannot be given a value.
    pub(crate) fn not_in_value(&self, item: &Item) -> String {
        let name = self.show_name(item.name);
        match item.role {
            Role::Field => format!("`{name}` is given twice"),
            Role::Unit | Role::Layout => format!("`{name}` is layout, not part of the value"),
            _ => format!(
                "`{name}` is derived: it is computed as {}, and cannot be set",
                self.show_expr(item.expr)
            ),
        }
    }

    /// Puts the failure just recorded into words, while its cells are still there.
    pub(super) fn describe_failure(&mut self, kind: ErrorKind, cause: Cause) {
        self.failure.expected.clear();
        if let Cause::Expected(node) | Cause::Unsuited(node, _) = cause {
            self.failure.expected.push(node);
        }
        self.failure.words = match cause {
            Cause::Expected(node) => self.found_bytes(node),
            Cause::Unsuited(_, found) => self.show(found),
            Cause::LeftOver(count) => {
                let bytes = self.source(self.pos, self.end);
                format!(
                    "expected the end, found {} left over: {}",
                    plural(count as u64, "byte"),
                    quote(bytes)
                )
            }
            Cause::Undecodable(encoding) => {
                let wrong = self.source(self.pos, self.end.min(self.pos + encoding.unit()));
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
            Cause::Plain(words) => words.into(),
        };
    }

    /// The bytes at the failure, about as many as the node would have read.
    fn found_bytes(&self, node: NodeId) -> String {
        let rest = self.source(self.failure.at, self.end);
        let word = rest.iter().take(24).take_while(|byte| byte.is_ascii_alphanumeric()).count();
        let character = Encoding::Utf8.decode(rest).map_or(1, |(_, width)| width);
        let length = if self.p.textual {
            word.max(character)
        } else {
            self.p.facts(node).min_size.max(1) as usize
        };
        match rest {
            [] if self.end == self.input.len() || self.p.textual => "the end of the input".into(),
            [] => "the end of its window".into(),
            _ => quote(&rest[..length.min(rest.len())]),
        }
    }

    /// Adds the words, and for text the line and column.
    pub(super) fn explain(&self, error: Error) -> Error {
        let (failure, options) = (&self.failure, &self.ws.options);
        let mut expected = Vec::new();
        for &node in &failure.expected {
            let words =
                if self.writing { self.expected_value(node) } else { self.expected_bytes(node) };
            if !expected.contains(&words) {
                expected.push(words);
            }
        }
        let message = match error.kind() {
            ErrorKind::Limit(Limit::Depth) => {
                format!("nesting passes the depth limit of {}", options.max_depth)
            }
            ErrorKind::Limit(Limit::Steps) => {
                let work = if self.writing {
                    "retries, padding or required items"
                } else {
                    "backtracking or empty items"
                };
                format!("{work} pass the step limit of {}", options.max_steps)
            }
            ErrorKind::Full(Space::Input) if !self.open => {
                "the input passes the limit of 4 GiB".into()
            }
            ErrorKind::Full(Space::Output) if self.out.grows() => {
                "the output does not fit in memory, or passes the limit of 4 GiB".into()
            }
            ErrorKind::Full(Space::Cells | Space::Scratch | Space::Slots | Space::Trace)
                if self.ws.cells.grows() =>
            {
                "the value does not fit in memory, or passes the limit of 4 GiB".into()
            }
            ErrorKind::Full(_) => String::new(),
            _ if expected.is_empty() => failure.words.clone(),
            _ => format!("expected {}, found {}", enumerate(expected, "or"), failure.words),
        };
        let Some(offset) = error.offset().filter(|_| self.p.textual) else {
            return error.with_message(message);
        };
        let legacy = match *self.p.node(self.p.entry) {
            Node::Window { window: Window::TextFile { legacy }, .. } => Some(legacy),
            _ => None,
        };
        let encoding = options
            .encoding
            .or_else(|| Encoding::detect(self.input, legacy != Some(false)).ok())
            .unwrap_or(Encoding::Utf8);
        let (before, rest) = self.input.split_at(offset);
        let is_foreign = legacy.is_some()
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
