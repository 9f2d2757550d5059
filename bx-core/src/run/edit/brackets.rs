//! Lists in brackets, as JSON's: a new one is indented like the one around it, and an emptied one closes up.

use super::style::{indentation, is_line_end};
use super::{Editor, Original};
use crate::context::Outcome;
use crate::program::{Item, ItemId, Leaf, Node, NodeId, Role, Shape};
use crate::run::print::{Layout, Like};
use crate::value::cell::Cell;

/// How the list around this point is laid out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Nest {
    /// If it has an item a line, the blank that it is indented with and how many a level takes.
    step: Option<(u8, usize)>,
    /// Punctuation is followed by a space.
    pub spaced: bool,
}

const USUAL_STEP: (u8, usize) = (b' ', 2);

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    fn is_layout(&self, item: &Item) -> bool {
        item.role == Role::Unit
            && self.cx.p.carriers(item.node).any(|node| matches!(node, Node::Skip { .. }))
    }

    /// Prints `value` if the node is `{ open, layout, list, layout, close }`, and says whether it is.
    pub(super) fn reprint_bracketed(
        &mut self,
        id: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome<bool> {
        let &Node::Block { items: rows, shape: Shape::Return } = self.cx.p.node(id) else {
            return Ok(false);
        };
        let items @ [open, first, list, last, close] = rows.of(self.cx.p.items) else {
            return Ok(false);
        };
        let is_literal =
            |item: &Item| matches!(self.cx.p.node(item.node), Node::Leaf(Leaf::Literal(_)));
        let &Node::Repeat(repeat) = self.cx.p.node(list.node) else { return Ok(false) };
        let is_separated =
            self.cx.p.repeat(repeat).is_some_and(|repeat| repeat.separator.is_some());
        let is_bracketed =
            is_literal(open) && is_literal(close) && self.is_layout(first) && self.is_layout(last);
        if !(self.layout.textual && value.is_container() && is_separated && is_bracketed) {
            return Ok(false);
        }
        let likes: [Like; 5] = core::array::from_fn(|at| {
            Original::item_like(self, id, Shape::Return, ItemId::new(rows.start() + at), like)
        });
        let old = self.old_entry(id, like);
        let inside = [likes[1], likes[3]].map(|like| {
            if like.is_some() { self.cx.entry_at(like.entry()) } else { Default::default() }
        });
        let [opening, closing] = inside.map(|entry| self.cx.read(entry.span));
        let has_comment =
            !like.is_style() && !opening.iter().chain(closing).all(u8::is_ascii_whitespace);
        let (had_items, had_lines) =
            (old.is_some_and(|old| old.cell.a > 0), opening.iter().any(is_line_end));
        // A neighbour's lines may lie at another depth, so they are not copied.
        let is_new = !has_comment
            && if value.a == 0 {
                had_items || like.is_style()
            } else {
                !had_items || like.is_style() && had_lines
            };

        let outer = self.layout.nest;
        let step = if is_new {
            outer.step.or(had_lines.then_some(USUAL_STEP)).filter(|_| value.a > 0)
        } else {
            None
        };
        let margin = if had_lines || step.is_some() { self.margin() } else { (0, 0) };
        self.layout.nest = Nest { step, spaced: outer.spaced || self.out.last() == Some(&b' ') };
        let outcome = items.iter().zip(likes).enumerate().try_for_each(|(at, (item, like))| {
            self.at.pos += 1;
            match at {
                1 | 3 if is_new => self.print_break(
                    item.node,
                    margin,
                    step.map(|(blank, count)| (blank, count * usize::from(at == 1))),
                ),
                2 if is_new => {
                    self.without_model().and_then(|like| self.edit_node(item.node, value, like))
                }
                2 => {
                    let width = indentation(self.out);
                    let deeper =
                        (width.0 - width.1).checked_sub(margin.1 - margin.0).filter(|_| had_lines);
                    self.layout.nest.step = self.out.last().copied().zip(deeper);
                    self.print(item.node, value, like)
                }
                _ => self.print(item.node, Cell::NULL, like),
            }
        });
        self.layout.nest = outer;
        outcome.map(|()| true)
    }

    /// Where the indentation of the output's last line lies.
    fn margin(&self) -> (usize, usize) {
        let start = self.out.iter().rposition(is_line_end).map_or(0, |at| at + 1);
        (start, start + self.out[start..].iter().take_while(|byte| b" \t".contains(byte)).count())
    }

    /// Prints layout as a new line that is indented `deeper` than `margin`, or else as its default.
    fn print_break(
        &mut self,
        layout: NodeId,
        margin: (usize, usize),
        deeper: Option<(u8, usize)>,
    ) -> Outcome {
        let start = self.out.len();
        if let Some((blank, count)) = deeper {
            let line_end = self.line_end(false);
            self.out.extend(line_end)?;
            self.out.repeat(margin.0, margin.1)?;
            self.out.grow(count)?.fill(blank);
            if self.read_back(start, |parser| parser.parse(layout))? {
                return Ok(());
            }
            self.out.truncate(start);
        }
        self.print(layout, Cell::NULL, Like::NONE)
    }
}
