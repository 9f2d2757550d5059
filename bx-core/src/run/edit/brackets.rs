//! Lists in brackets, as JSON's: a new one is indented like the one around it, and an emptied one closes up.

use super::Like;
use super::style::{indentation, is_line_end};
use crate::program::node::{Item, NONE, Node, NodeId, Role, Shape};
use crate::run::machine::{Machine, Outcome};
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

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    fn is_layout(&self, item: &Item) -> bool {
        let mut nodes = core::iter::successors(Some(item.node), |&id| self.p.carrier(id));
        item.role == Role::Unit && nodes.any(|id| matches!(self.p.node(id), Node::Skip { .. }))
    }

    /// Prints `value` if the node is `{ open, layout, list, layout, close }`, and says whether it is.
    pub(super) fn reprint_bracketed(
        &mut self,
        id: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome<bool> {
        let &Node::Block { items: rows, shape: Shape::Return } = self.p.node(id) else {
            return Ok(false);
        };
        let items @ [open, first, list, last, close] = rows.of(self.p.items) else {
            return Ok(false);
        };
        let is_literal = |item: &Item| matches!(self.p.node(item.node), Node::Literal(_));
        let &Node::Repeat(repeat) = self.p.node(list.node) else { return Ok(false) };
        let is_separated =
            self.p.repeats.get(usize::from(repeat)).is_some_and(|repeat| repeat.separator != NONE);
        let is_bracketed =
            is_literal(open) && is_literal(close) && self.is_layout(first) && self.is_layout(last);
        if !(self.p.textual && value.is_container() && is_separated && is_bracketed) {
            return Ok(false);
        }
        let likes: [Like; 5] = core::array::from_fn(|at| {
            self.item_like(id, rows.indices().start + at, &items[at], Shape::Return, like)
        });
        let old = self.old_entry(id, like);
        let inside = [likes[1], likes[3]].map(|like| {
            if like.is_some() { self.entry_at(like.entry()) } else { Default::default() }
        });
        let [opening, closing] =
            inside.map(|entry| self.source(entry.start as usize, entry.end as usize));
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

        let outer = self.printing.nest;
        let step = if is_new {
            outer.step.or(had_lines.then_some(USUAL_STEP)).filter(|_| value.a > 0)
        } else {
            None
        };
        let margin = if had_lines || step.is_some() { self.margin() } else { (0, 0) };
        self.printing.nest = Nest { step, spaced: outer.spaced || self.out.last() == Some(&b' ') };
        let outcome = items.iter().zip(likes).enumerate().try_for_each(|(at, (item, like))| {
            self.pos += 1;
            match at {
                1 | 3 if is_new => self.print_break(
                    item.node,
                    margin,
                    step.map(|(blank, count)| (blank, count * usize::from(at == 1))),
                ),
                2 if is_new => {
                    self.without_model().and_then(|like| self.print_node(item.node, value, like))
                }
                2 => {
                    let width = indentation(&self.out);
                    let deeper =
                        (width.0 - width.1).checked_sub(margin.1 - margin.0).filter(|_| had_lines);
                    self.printing.nest.step = self.out.last().copied().zip(deeper);
                    self.print(item.node, value, like)
                }
                _ => self.print(item.node, Cell::NULL, like),
            }
        });
        self.printing.nest = outer;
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
            if self.read_back(start, |machine| machine.parse(layout))? {
                return Ok(());
            }
            self.out.truncate(start);
        }
        self.print(layout, Cell::NULL, Like::NONE)
    }
}
