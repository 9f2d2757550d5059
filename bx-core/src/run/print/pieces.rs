//! Splitting text or bytes into the pieces of a `concat`: each is the longest that prints.
//!
//! The description bounds a piece's length, and that bound is usually right. If it is not, shorter
//! pieces are tried. The longest may leave a rest that no piece starts, as three of "abcd" do with
//! pieces of three or two. A careful printer therefore looks a few pieces ahead.

use super::{Layout, Like, Printer};
use crate::Encoding;
use crate::context::Outcome;
use crate::program::{
    Binary, Collect, Count, Expr, ExprId, Leaf, Node, NodeId, Repeat, Tables, Unary, Window,
};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;

/// Up to this length every length is tried. Beyond it, a piece is taken to print if a longer one does.
pub(crate) const SHORT: usize = 16;
pub(crate) const LONG: usize = 1024;
/// How many pieces a careful printer looks ahead.
pub(crate) const LOOK_AHEAD: u8 = 6;

/// How much of `text` takes at most `size` bytes in an encoding.
pub(crate) fn fitting(text: &[u8], encoding: Encoding, mut size: usize) -> usize {
    let mut len = 0;
    while encoding != Encoding::Utf8
        && let Some((character, width)) =
            text.get(len..).and_then(|rest| Encoding::Utf8.decode(rest))
        && let Some(left) =
            encoding.encode(character, &mut [0; 4]).and_then(|bytes| size.checked_sub(bytes.len()))
    {
        (len, size) = (len + width, left);
    }
    if encoding == Encoding::Utf8 { size } else { len }
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    pub(super) fn print_pieces(&mut self, repeat: &Repeat, mut rest: Cell) -> Outcome {
        let start = self.out.len();
        if let Count::Prefixed(node) = repeat.count {
            self.out.pad(self.least_width(node))?;
        }
        let (prefix, mut count) = (self.written(start), 0);
        let least = if let Count::Free { min, .. } = repeat.count { min as usize } else { 0 };
        while rest.b > 0 || count < least.max(repeat.until.is_some().into()) {
            self.cx.tick()?;
            self.at.pos += 1;
            self.evaluator().start_item(repeat, count);
            self.print_separator(repeat, count)?;
            let piece = self.print_piece(repeat.item, rest).inspect_err(|_| {
                if count > 0 {
                    self.settling.note_guess(0);
                }
            })?;
            rest = rest.slice(piece.b as usize, (rest.b - piece.b) as usize);
            self.check_last(repeat, piece, rest.b == 0)?;
            count += 1;
        }
        let is_character =
            matches!(self.cx.p.node(repeat.item), Node::Leaf(Leaf::Chars { max: 1, .. }));
        let unit = if is_character { "character" } else { "piece" };
        match repeat.count {
            Count::Prefixed(node) => self.print_length(node, count, unit, Some(prefix), Like::NONE),
            rule => self.print_count(rule, count, unit, Like::NONE),
        }
    }

    /// Prints the next piece of `rest`, and gives it.
    pub fn print_piece(&mut self, node: NodeId, rest: Cell) -> Outcome<Cell> {
        let most = self.takes_at_most(node, rest);
        let bound = self.boundary(rest, most);
        let ahead = if self.settling.careful { LOOK_AHEAD } else { 0 };
        // Trying all of a long rest for each piece would take quadratic time.
        if ahead == 0
            && bound > 0
            && (most < usize::MAX || bound <= LONG)
            && self.try_piece(node, rest.slice(0, bound), true)?
        {
            return Ok(rest.slice(0, bound));
        }
        // With none that prints, the likeliest says why.
        let first = (1..=4).map(|len| self.boundary(rest, len)).find(|&len| len > 0).unwrap_or(0);
        let len = self.find_piece(node, rest, ahead)?.unwrap_or(if bound <= SHORT {
            bound.max(first)
        } else {
            first
        });
        self.print(node, rest.slice(0, len), Like::NONE).map(|()| rest.slice(0, len))
    }

    /// The length of the longest piece that prints, and after which `ahead` more do or `rest` ends.
    fn find_piece(&mut self, node: NodeId, rest: Cell, ahead: u8) -> Outcome<Option<usize>> {
        let bound = self.boundary(rest, self.takes_at_most(node, rest));
        let longest = if bound > SHORT { self.longest_piece(node, rest, bound)? } else { bound };
        // Last come the lengths that the search has passed over.
        let passed_over =
            (longest + 1..bound.min(LONG)).chain([bound]).filter(|&len| len > longest);
        for len in (1..=longest)
            .rev()
            .filter(|&len| len <= SHORT || len + SHORT > longest)
            .chain(passed_over)
        {
            let after = rest.slice(len, rest.b as usize - len);
            if self.boundary(rest, len) == len
                && self.try_piece(node, rest.slice(0, len), false)?
                && (ahead == 0
                    || after.b == 0
                    || self.find_piece(node, after, ahead - 1)?.is_some())
            {
                return Ok(Some(len));
            }
        }
        Ok(None)
    }

    /// The longest piece up to `bound` that doubling and then halving finds, or else `SHORT`.
    fn longest_piece(&mut self, node: NodeId, rest: Cell, bound: usize) -> Outcome<usize> {
        let (mut best, mut refused) = (SHORT, bound + 1);
        while refused - best > 1 {
            let len = if refused > bound { bound.min(best * 2) } else { best.midpoint(refused) };
            if self.try_piece(node, rest.slice(0, self.boundary(rest, len)), false)? {
                best = len
            } else {
                refused = len
            }
        }
        Ok(best)
    }

    /// Whether `piece` prints. Its bytes stay only if it does and `keep` is set.
    fn try_piece(&mut self, node: NodeId, piece: Cell, keep: bool) -> Outcome<bool> {
        let mark = self.mark();
        let outcome = self.quietly(|printer| printer.print(node, piece, Like::NONE));
        let printed = self.recover(outcome, mark)?;
        if printed && !keep {
            self.backtrack(mark)?;
        }
        Ok(printed)
    }

    /// The last length up to `len` at which `string` can be split.
    fn boundary(&self, string: Cell, len: usize) -> usize {
        let bytes = self.cx.bytes(string);
        let is_inside = |&at: &usize| {
            string.kind == Kind::Text && bytes.get(at).is_some_and(|byte| byte & 0xc0 == 0x80)
        };
        (0..=len.min(bytes.len())).rev().find(|at| !is_inside(at)).unwrap_or(0)
    }

    /// A bound on how much of `rest` a node can print; 0 if it cannot start.
    fn takes_at_most(&self, id: NodeId, rest: Cell) -> usize {
        self.bound(id, rest, true)
    }

    /// The same. Within a part that fills slots of its own, those are not `settled` yet.
    fn bound(&self, id: NodeId, rest: Cell, settled: bool) -> usize {
        let (p, bytes) = (self.cx.p, self.cx.bytes(rest));
        let settled = settled
            && match *p.node(id) {
                Node::Block { items, .. } => {
                    items.of(p.items).iter().all(|item| item.is_field() || item.slot.is_none())
                }
                node => !matches!(node, Node::Call { .. }),
            };
        let within = |inner| deeper(|| self.bound(inner, rest, settled));
        let most =
            |int: Option<i128>| int.and_then(|int| int.try_into().ok()).unwrap_or(usize::MAX);
        let characters = |count: usize| {
            let mut starts =
                (0..bytes.len()).filter(|&at| rest.kind != Kind::Text || bytes[at] & 0xc0 != 0x80);
            if count == usize::MAX { count } else { starts.nth(count).unwrap_or(bytes.len()) }
        };
        match *p.node(id) {
            Node::Leaf(Leaf::Chars { class, max, .. }) => {
                p.class_prefix(class, bytes, max as usize).1
            }
            Node::Leaf(Leaf::Fail(_)) => 0,
            Node::Const { value, .. } => match p.constant(value) {
                Some(piece) if !piece.is_string() || !bytes.starts_with(self.cx.bytes(piece)) => 0,
                Some(piece) => piece.b as usize,
                None => characters(gives_at_most(p, value)),
            },
            Node::Map { forward, .. } => characters(gives_at_most(p, forward)),
            Node::Enum { labels, open: false, .. } => {
                labels.of(p.labels).iter().map(|label| label.text.b as usize).max().unwrap_or(0)
            }
            Node::Repeat(repeat) => match p.repeat(repeat) {
                Some(&Repeat {
                    item,
                    count: Count::Exactly(count),
                    collect: Collect::Text,
                    ..
                }) if matches!(p.node(item), Node::Leaf(Leaf::Chars { max: 1, .. })) => {
                    characters(most(p.constant(count).and_then(Cell::as_int)))
                }
                _ => usize::MAX,
            },
            Node::Window { window, inner } => {
                let size = match window {
                    Window::Sized(size)
                    | Window::Padded { size, .. }
                    | Window::Filled { size, .. } => {
                        let slot = match *p.expr(size) {
                            Expr::Slot(slot) if settled => Some(slot),
                            _ => None,
                        };
                        most(p.constant(size).unwrap_or(self.cx.slot(slot).cell).as_int())
                    }
                    Window::Prefixed(length) => most(Some(p.int_range(length).1)),
                    _ => usize::MAX,
                };
                match *p.node(inner) {
                    Node::Leaf(Leaf::Bytes) => size,
                    Node::Leaf(Leaf::Text(encoding)) => fitting(bytes, encoding, size),
                    _ => within(inner),
                }
            }
            _ => p.branches(id).chain(p.carrier(id)).map(within).max().unwrap_or(usize::MAX),
        }
    }
}

/// A bound on the characters or bytes that an expression gives.
pub(crate) fn gives_at_most(tables: &Tables<'_>, id: ExprId) -> usize {
    let of = |id| deeper(|| gives_at_most(tables, id));
    match *tables.expr(id) {
        Expr::Const(text) if text.is_string() => text.b as usize,
        Expr::Const(_) => 0,
        Expr::Unary(Unary::Chr, _) => 1,
        Expr::Binary(Binary::Add, left, right) => of(left).saturating_add(of(right)),
        Expr::If(_, yes, no) => of(yes).max(of(no)),
        _ => usize::MAX,
    }
}
