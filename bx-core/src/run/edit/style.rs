//! Layout in an edit: an old item keeps its own, and a new one takes a neighbour's spacing.

use super::Editor;
use super::pairing::Pairing;
use crate::context::Outcome;
use crate::program::{Collect, ExprId, Node, NodeId, Repeat};
use crate::run::print::Like;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::workspace::Entry;

/// How many entries of the trace are searched for an item to take style from.
const NEARBY: usize = 256;
/// How many bytes an edit may parse again in such searches, beyond the original's size.
const SEARCHED_BYTES: usize = 1 << 20;

pub(super) const fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// The length of the white space that ends `text`, from its last line end on, and of that line end.
pub(super) fn indentation(text: &[u8]) -> (usize, usize) {
    let blanks = text.iter().rev().take_while(|&&byte| byte == b' ' || byte == b'\t').count();
    let line_end = match text[..text.len() - blanks] {
        [.., b'\r', b'\n'] => 2,
        [.., b'\r' | b'\n'] => 1,
        _ => 0,
    };
    (blanks + line_end, line_end)
}

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    /// Prints a `skip` as the original had it, or else its default with the file's line ends.
    pub(super) fn edit_skip(
        &mut self,
        id: NodeId,
        inner: NodeId,
        default: ExprId,
        named: bool,
        like: Like,
    ) -> Outcome {
        let start = self.out.len();
        if self.reprint_skip(id, inner, default, named, like)?
            || !self.print_skip(inner, default, named)?
            || self.line_end.is_none()
            || !self.out.since(start).contains(&b'\n')
        {
            return Ok(());
        }
        let (end, line_end) = (self.out.len(), self.line_end(false));
        for at in start..end {
            match self.out.at(at) {
                b'\r' => {}
                b'\n' => self.out.extend(line_end)?,
                byte => self.out.push(byte)?,
            }
        }
        if self.read_back(end, |parser| parser.parse_skip(inner, false))? {
            self.out.remove(start, end)
        } else {
            self.out.truncate(end)
        }
        Ok(())
    }

    /// Whether a wary edit must not copy an entry: it has indentation, or an LF that would join a CR.
    pub(super) fn is_wary_of(&self, entry: Entry) -> bool {
        let text = self.cx.read(entry.span);
        let before = [self.out.last().unwrap_or(&b'\n')].into_iter().chain(text);
        let is_indented =
            || before.zip(text).any(|(before, byte)| b" \t".contains(byte) && is_line_end(before));
        self.layout.wary
            && (self.out.last() == Some(&b'\r') && text.starts_with(b"\n") || is_indented())
    }

    /// Stands for nothing in the original, yet lets the lists within a new value look for style.
    pub(super) fn without_model(&mut self) -> Outcome<Like> {
        let at = self.cx.ws.trace.len() as u32;
        let entry = Entry { cell: Cell::NULL, next: at + 1, ..Entry::BLANK };
        self.cx.ws.trace.push(entry).map(|()| Like::style(at))
    }

    /// What the items of a list that had none take their style from: for a dict, a nearby entry of another.
    pub(super) fn find_model(&mut self, repeat: &Repeat) -> Outcome<Like> {
        let (traced, unfolded) = (self.cx.ws.trace.len() as u32, self.layout.unfolded);
        let nearby =
            (0..traced).rev().take(if repeat.collect == Collect::Dict { NEARBY } else { 0 });
        let is_model =
            |editor: &Self, at: u32| editor.cx.is_of(&editor.cx.entry_at(at), repeat.item);
        if let Some(at) = nearby.clone().find(|&at| is_model(self, at)) {
            return Ok(Like::style(at));
        }
        for at in nearby {
            let entry = self.cx.entry_at(at);
            if entry.folded_until != 0
                && entry.cell.is_container()
                && self.layout.searched < self.cx.input.len() + SEARCHED_BYTES
            {
                self.layout.searched += entry.span.len();
                self.unfold_apart(at)?;
                self.layout.unfolded = unfolded;
                if let Some(at) =
                    (traced..self.cx.ws.trace.len() as u32).find(|&at| is_model(self, at))
                {
                    return Ok(Like::style(at));
                }
                self.cx.ws.trace.truncate(traced as usize);
            }
        }
        self.without_model()
    }

    /// Prints a `skip` after the original's, and says whether it could.
    fn reprint_skip(
        &mut self,
        id: NodeId,
        inner: NodeId,
        default: ExprId,
        named: bool,
        like: Like,
    ) -> Outcome<bool> {
        let Some(old) = self.old_entry(id, like) else { return Ok(false) };
        let (start, mut bytes) = (self.out.len(), old.span.cell(Kind::Bytes));
        let is_indentation = self.cx.bytes(bytes).iter().all(|byte| b" \t".contains(byte))
            && self.out.last().is_none_or(is_line_end);
        if self.layout.wary
            && (is_indentation || matches!(self.cx.p.node(inner), Node::Peek { .. }))
        {
            return Ok(false);
        }
        if like.is_style() {
            let default = self.eval(default)?;
            let Some(spacing) = self.spacing(bytes, default, named) else { return Ok(false) };
            bytes = spacing;
        } else if self.cx.p.facts(inner).closed
            || self.cx.p.facts(inner).fixed
            || matches!(self.cx.p.node(inner), Node::Peek { .. })
        {
            self.copy(old)?;
            return if named { self.cx.push(old.cell) } else { Ok(()) }.map(|()| true);
        }
        self.write(bytes)?;
        let mut fits = self.read_back(start, |parser| parser.parse_skip(inner, named))?;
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
        self.read_back(start, |parser| {
            parser.parse_skip(node, false).inspect(|()| missing = parser.missing.is_some())
        })?;
        Ok(missing)
    }

    /// What a new item takes from a neighbour's layout: spacing, but no comment or blank line.
    fn spacing(&self, old: Cell, default: Cell, named: bool) -> Option<Cell> {
        let (text, default) =
            (self.cx.bytes(old), Some(default).filter(|default| default.is_string())?);
        let marks =
            |text: Cell| self.cx.bytes(text).iter().filter(|byte| !byte.is_ascii_whitespace());
        if marks(default).next().is_some() {
            // A named one is a choice of sign, such as `:` for `=`.
            let is_alike = if named {
                marks(old).count() == marks(default).count()
            } else {
                marks(old).eq(marks(default))
            };
            return is_alike.then_some(old);
        }
        let (mut len, line_end) = indentation(text);
        if line_end == 0 && marks(old).next().is_some() {
            return None;
        }
        if self.out.last().is_none_or(is_line_end)
            && !self.cx.bytes(default).iter().any(is_line_end)
        {
            len -= line_end;
        }
        Some(old.slice(text.len() - len, len))
    }

    /// Prints the separator before the new item at `index`.
    pub(super) fn reprint_separator(
        &mut self,
        separator: Option<NodeId>,
        pairing: &Pairing,
        index: usize,
    ) -> Outcome {
        let Some(separator) = separator.filter(|_| index > 0) else { return Ok(()) };
        let (position, is_new) = self.partner(pairing, index);
        if let Some(own) = self.word_at(pairing.separators, position).filter(|_| !is_new) {
            return self.print(separator, Cell::NULL, Like::unpack(own));
        }
        if let Some(near) = self.word_at(pairing.separators, position.max(1)) {
            return self.print(separator, Cell::NULL, Like::style(near));
        }
        // With no separator to go by, the spacing is that before the first item, or within it.
        let start = self.out.len();
        self.print(separator, Cell::NULL, Like::NONE)?;
        let Some(only) = self.word_at(pairing.items, 0).map(|at| self.cx.entry_at(at)) else {
            return Ok(());
        };
        let end = self.out.len();
        let spaced = |pair: &[u8]| pair[0].is_ascii_punctuation() && pair[1] == b' ';
        match indentation(self.out.range(0, pairing.start)) {
            (len @ 1.., _) => self.out.repeat(pairing.start - len, pairing.start)?,
            _ if self.layout.nest.spaced || self.cx.read(only.span).windows(2).any(spaced) => {
                self.out.push(b' ')?
            }
            _ => return Ok(()),
        }
        if self.out.range(start, end).last().is_some_and(u8::is_ascii_whitespace)
            || !self.read_back(start, |parser| parser.parse(separator))?
        {
            self.out.truncate(end);
        }
        Ok(())
    }
}
