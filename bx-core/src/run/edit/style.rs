//! Layout in an edit: an old item keeps its own, and a new one takes a neighbour's spacing.

use super::Like;
use super::pairing::Pairing;
use crate::program::node::{ExprId, NONE, Node, NodeId};
use crate::run::machine::Outcome;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;

const fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// The length of the white space that ends `text`, from its last line end on, and of that line end.
fn indentation(text: &[u8]) -> (usize, usize) {
    let blanks = text.iter().rev().take_while(|&&byte| byte == b' ' || byte == b'\t').count();
    let line_end = match text[..text.len() - blanks] {
        [.., b'\r', b'\n'] => 2,
        [.., b'\r' | b'\n'] => 1,
        _ => 0,
    };
    (blanks + line_end, line_end)
}

machine_impl! {
    /// Notes which line end the original's text uses.
    pub fn note_line_end(&mut self, id: NodeId, like: Like) {
        let inner = self.first_within(id, like);
        if inner.is_some() {
            let text = self.bytes(self.bytes_of(self.entry_at(inner.entry())));
            // The last is the least likely to lie within quotes.
            self.printing.line_end = match text.iter().rposition(is_line_end).map(|at| &text[..=at]) {
                Some([.., b'\r', b'\n']) => 3,
                Some([.., b'\n']) => 2,
                Some(_) => 1,
                None => 0,
            };
        }
    }

    /// Gives the output from `start` on the file's line ends.
    pub fn adopt_line_ends(&mut self, start: usize) -> Outcome {
        let (end, line_end) = (self.out.len(), self.line_end(false));
        if self.printing.line_end != 0 {
            for at in start..end {
                match self.out.at(at) {
                    b'\r' => {}
                    b'\n' => self.out.extend(line_end)?,
                    byte => self.out.push(byte)?,
                }
            }
            self.out.remove(start, end);
        }
        Ok(())
    }

    /// Prints a `skip` after the original's, and says whether it could.
    pub fn reprint_skip(&mut self, id: NodeId, inner: NodeId, default: ExprId, named: bool, like: Like) -> Outcome<bool> {
        let Some(old) = self.old_entry(id, like) else { return Ok(false) };
        let (start, mut bytes) = (self.out.len(), self.bytes_of(old));
        if like.is_style() {
            let default = self.eval(default)?;
            let Some(spacing) = self.spacing(bytes, default) else { return Ok(false) };
            bytes = spacing;
        } else if self.p.facts(inner).closed || self.p.facts(inner).fixed || matches!(self.p.node(inner), Node::Peek { .. }) {
            self.copy(old)?;
            return if named { self.push(old.cell) } else { Ok(()) }.map(|()| true);
        }
        self.write(bytes)?;
        let mut fits = self.read_back(start, |machine| machine.parse_skip(inner, named))?;
        if fits && self.missing_at_end(inner, start)? {
            fits = !like.is_style();
        }
        if !fits {
            self.out.truncate(start);
        }
        Ok(fits)
    }

    /// Whether the output from `start` on passes for `node` only because nothing follows it.
    fn missing_at_end(&mut self, node: NodeId, start: usize) -> Outcome<bool> {
        let mut missing = false;
        self.read_back(start, |machine| {
            machine.missing = NONE;
            machine.parse_skip(node, false).inspect(|()| missing = machine.missing != NONE)
        })?;
        Ok(missing)
    }

    /// What a new item takes from a neighbour's layout: spacing, but no comment or blank line.
    fn spacing(&self, old: Cell, default: Cell) -> Option<Cell> {
        let (text, default) = (self.bytes(old), Some(default).filter(|default| default.is_string())?);
        let marks = |text: Cell| self.bytes(text).iter().filter(|byte| !byte.is_ascii_whitespace());
        if marks(default).next().is_some() {
            return marks(old).eq(marks(default)).then_some(old);
        }
        let (mut len, line_end) = indentation(text);
        if line_end == 0 && marks(old).next().is_some() {
            return None;
        }
        if self.out.last().is_none_or(is_line_end) && !self.bytes(default).iter().any(is_line_end) {
            len -= line_end;
        }
        Some(old.slice(text.len() - len, len))
    }

    /// Prints the separator before the new item at `index`.
    pub fn reprint_separator(&mut self, separator: NodeId, pairing: &Pairing, index: usize) -> Outcome {
        if index == 0 || separator == NONE {
            return Ok(());
        }
        let (position, is_new) = self.partner(pairing, index);
        if let Some(own) = self.word_at(pairing.separators, position).filter(|_| !is_new) {
            return self.print(separator, Cell::NULL, Like::unpack(own));
        }
        if let Some(near) = self.word_at(pairing.separators, position.max(1)) {
            return self.print(separator, Cell::NULL, Like::style(near));
        }
        // With no separator to go by, the spacing is that before the only item, or within it.
        let start = self.out.len();
        self.print(separator, Cell::NULL, Like::NONE)?;
        let Some(only) = self.word_at(pairing.items, 0).map(|at| self.entry_at(at)) else { return Ok(()) };
        let (end, at) = (self.out.len(), only.start as usize);
        let before = self.source(self.scratch_index(at).map_or(0, |_| self.scratch_position(0)), at);
        let spaced = |pair: &[u8]| pair[0].is_ascii_punctuation() && pair[1] == b' ';
        match indentation(before) {
            (len @ 1.., _) => self.write(self.borrow(Kind::Bytes, at - len, at))?,
            _ if self.bytes(self.bytes_of(only)).windows(2).any(spaced) => self.out.push(b' ')?,
            _ => return Ok(()),
        }
        if self.out.range(start, end).last().is_some_and(u8::is_ascii_whitespace) || !self.read_back(start, |m| m.parse(separator))? {
            self.out.truncate(end);
        }
        Ok(())
    }
}
