//! Splitting text or bytes into the pieces of a `concat`: each is the longest that prints.

use crate::program::expr::Expr;
use crate::program::node::{Count, NONE, Node, NodeId, Repeat};
use crate::run::edit::Like;
use crate::run::machine::{Machine, Outcome};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    pub(super) fn print_pieces(&mut self, repeat: &Repeat, mut rest: Cell) -> Outcome {
        let start = self.out.len();
        if let Count::Prefixed(node) = repeat.count {
            self.reserve_for(node)?;
        }
        let (body, mut count, mut longest) = (self.out.len(), 0, usize::MAX);
        let least = if let Count::Free { min, .. } = repeat.count { min as usize } else { 0 };
        while rest.b > 0 || count < least.max(usize::from(repeat.until != NONE)) {
            self.pulse.beat()?;
            self.pos += 1;
            self.print_separator(repeat, count)?;
            let piece = self.print_piece(repeat.item, rest, &mut longest)?;
            rest = rest.slice(piece.b as usize, (rest.b - piece.b) as usize);
            self.check_last(repeat, piece, rest.b == 0)?;
            count += 1;
        }
        let unit = if matches!(self.p.node(repeat.item), Node::Chars { max: 1, .. }) {
            "character"
        } else {
            "piece"
        };
        match repeat.count {
            Count::Prefixed(node) => {
                self.print_length(node, count, unit, Some((start, body)), Like::NONE)
            }
            count_rule => self.print_count(count_rule, count, unit, Like::NONE),
        }
    }

    /// Prints the next piece of `rest` and gives it. A search for its length lowers `longest`.
    pub fn print_piece(&mut self, node: NodeId, rest: Cell, longest: &mut usize) -> Outcome<Cell> {
        let shortest = self.boundary_from(rest, 1);
        let mut refused =
            self.boundary_from(rest, self.takes_at_most(node, rest).min(*longest)).max(shortest);
        if refused > shortest && self.try_piece(node, rest.slice(0, refused), true)? {
            return Ok(rest.slice(0, refused));
        }
        let mut best = shortest;
        loop {
            let middle = self.boundary_from(rest, best.midpoint(refused));
            if middle <= best || middle >= refused {
                break;
            }
            if self.try_piece(node, rest.slice(0, middle), false)? {
                (best, *longest) = (middle, middle)
            } else {
                refused = middle
            }
        }
        self.print(node, rest.slice(0, best), Like::NONE).map(|()| rest.slice(0, best))
    }

    /// Whether `piece` prints. Its bytes stay only if it does and `keep` is set.
    fn try_piece(&mut self, node: NodeId, piece: Cell, keep: bool) -> Outcome<bool> {
        let mark = self.mark();
        let outcome = self.quietly(|machine| machine.print(node, piece, Like::NONE));
        let printed = self.recover(outcome, mark)?;
        if !keep {
            self.backtrack(mark)?;
        }
        Ok(printed)
    }

    /// The first length from `len` on at which `string` can be split.
    fn boundary_from(&self, string: Cell, len: usize) -> usize {
        let after = self.bytes(string).get(len..).unwrap_or_default();
        let inside =
            after.iter().take_while(|&&byte| string.kind == Kind::Text && byte & 0xc0 == 0x80);
        (len + inside.count()).min(string.b as usize)
    }

    /// A bound on how much of `rest` a node can print; 0 if it cannot start.
    fn takes_at_most(&self, id: NodeId, rest: Cell) -> usize {
        let bytes = self.bytes(rest);
        match *self.p.node(id) {
            Node::Chars { class, max, .. } => self.class_prefix(class, bytes, max as usize).1,
            Node::Const { value, .. } => match *self.p.expr(value) {
                Expr::Const(piece) if piece.is_string() && bytes.starts_with(self.bytes(piece)) => {
                    piece.b as usize
                }
                Expr::Const(_) => 0,
                _ => bytes.len(),
            },
            Node::Map { .. } => 1,
            Node::Choice { arms, .. } => {
                let mut bounds = arms
                    .of(self.p.arms)
                    .iter()
                    .map(|arm| deeper(|| self.takes_at_most(arm.node, rest)));
                bounds.find(|&bound| bound > 0).unwrap_or(0)
            }
            _ => self
                .p
                .carrier(id)
                .map_or(bytes.len(), |inner| deeper(|| self.takes_at_most(inner, rest))),
        }
    }
}
