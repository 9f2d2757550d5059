//! The blank and comment lines between the items of a list of lines.
//!
//! A description may well put them at the end of each item, but to a reader they belong to what
//! follows. So they move with the next item. When that is deleted, the comments right above it go
//! too, and those that a blank line sets apart stay.

use super::Editor;
use super::pairing::Pairing;
use crate::context::{Outcome, Span};
use crate::program::{Node, NodeId};
use crate::value::store::Values;
use crate::workspace::Entry;

/// How far back in the trace the layout before a list is looked for.
const LOOK_BACK: usize = 16;

/// The lines of `text`, each with its line end.
fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    core::iter::from_fn(move || {
        let len = match text.iter().position(super::style::is_line_end) {
            Some(at) => at + 1 + usize::from(text[at..].starts_with(b"\r\n")),
            None => text.len(),
        };
        text.split_off(..len).filter(|line| !line.is_empty())
    })
}

fn is_blank(text: &[u8]) -> bool {
    text.iter().all(u8::is_ascii_whitespace)
}

/// The length of `text` up to the end of its last line that is `blank`, or that is not.
fn through_last(text: &[u8], blank: bool) -> usize {
    let ends = lines(text).scan(0, |end, line| {
        *end += line.len();
        Some((*end, is_blank(line)))
    });
    ends.filter(|&(_, is_blank)| is_blank == blank).last().map_or(0, |(end, _)| end)
}

fn without_line_end(text: &[u8]) -> Option<&[u8]> {
    text.strip_suffix(b"\r\n").or(text.strip_suffix(b"\n")).or(text.strip_suffix(b"\r"))
}

fn ends_in_blank_line(text: &[u8]) -> bool {
    let before =
        without_line_end(text).map(|text| text.iter().rev().find(|byte| !b" \t".contains(byte)));
    before.is_some_and(|last| last.is_none_or(super::style::is_line_end))
}

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    /// Prints what comes before the new item at `index`, or before the end of the list.
    pub fn reprint_between(
        &mut self,
        separator: Option<NodeId>,
        pairing: &Pairing,
        index: usize,
    ) -> Outcome {
        if self.is_in_place(pairing, index) {
            return self.reprint_separator(separator, pairing, index);
        }
        self.leave_gap(pairing, index)?;
        self.reprint_separator(separator, pairing, index)?;
        self.enter_gap(pairing, index)
    }

    fn text_of(&self, entry: Entry) -> &[u8] {
        self.cx.read(entry.span)
    }

    /// The whole lines of optional layout that end the old item at `position`.
    fn gap_after(&mut self, pairing: &Pairing, position: usize) -> Outcome<Entry> {
        let Some(mut at) = self.word_at(pairing.items, position) else {
            return Ok(Entry::default());
        };
        let (item, traced, unfolded) =
            (self.cx.entry_at(at), self.cx.ws.trace.len(), self.layout.unfolded);
        let last = loop {
            at = self.unfold(at)?;
            match self
                .cx
                .within(at)
                .filter(|&at| self.cx.entry_at(at).span.start < item.span.end)
                .last()
            {
                Some(inner) => at = inner,
                None => break self.cx.entry_at(at),
            }
        };
        self.cx.ws.trace.truncate(traced);
        self.layout.unfolded = unfolded;
        let Some(&Node::Skip { default, .. }) = last.node.map(|id| self.cx.p.node(id)) else {
            return Ok(Entry::default());
        };
        let is_optional =
            self.cx.p.constant(default).is_some_and(|text| text.is_string() && text.b == 0);
        let before = self.cx.read(Span { end: last.span.start, ..item.span });
        if !is_optional || last.span.end != item.span.end || without_line_end(before).is_none() {
            return Ok(Entry::default());
        }
        // The comments at the end of a section are about its own content.
        let nests = self
            .cx
            .children(item.cell)
            .any(|child| self.cx.entry(item.cell, child).1.is_container());
        let start = last.span.start
            + if nests { through_last(self.text_of(last), false) as u32 } else { 0 };
        Ok(if start == last.span.end {
            Entry::default()
        } else {
            Entry { span: Span { start, ..last.span }, ..last }
        })
    }

    /// Whether the old item before the new one at `index` was followed by it, or both are the end.
    fn is_in_place(&self, pairing: &Pairing, index: usize) -> bool {
        let expected = index.checked_sub(1).map_or((0, false), |before| {
            let (position, is_new) = self.partner(pairing, before);
            (position + 1, is_new)
        });
        !self.layout.textual
            || !pairing.has_originals
            || !expected.1 && self.partner_or_end(pairing, index) == expected
    }

    fn partner_or_end(&self, pairing: &Pairing, index: usize) -> (usize, bool) {
        if index < pairing.partners.len {
            self.partner(pairing, index)
        } else {
            (pairing.items.len, false)
        }
    }

    /// Takes back the gap that was printed with the item before `index`, since it led to another item.
    fn leave_gap(&mut self, pairing: &Pairing, index: usize) -> Outcome {
        if index == 0 {
            return Ok(());
        }
        let (position, false) = self.partner(pairing, index - 1) else { return Ok(()) };
        let gap = self.gap_after(pairing, position)?;
        let (out, gap) = (self.out.range(pairing.start, self.out.len()), self.text_of(gap));
        // A gap that ended the file without a line end has been given one.
        let kept = out.strip_suffix(gap).or_else(|| without_line_end(out)?.strip_suffix(gap));
        if let Some(len) = kept.filter(|kept| without_line_end(kept).is_some()).map(<[u8]>::len) {
            self.out.truncate(pairing.start + len);
        }
        Ok(())
    }

    /// Writes the lines that come before the item at `index`, or before the end of the list.
    fn enter_gap(&mut self, pairing: &Pairing, index: usize) -> Outcome {
        if index == 0 && !self.follows_layout(pairing) {
            return Ok(());
        }
        let ((position, is_new), is_end) =
            (self.partner_or_end(pairing, index), index == pairing.partners.len);
        if is_new || position == 0 {
            return if index == 0 || is_end {
                Ok(())
            } else {
                self.space_like_others(pairing, position)
            };
        }
        let is_deleted = |&position: &usize| self.word_at(pairing.kept, position).is_none();
        let deleted = (0..position).rev().take_while(is_deleted).count();
        for before in (position - deleted).saturating_sub(1)..position {
            let (mut gap, is_own) = (self.gap_after(pairing, before)?, before + 1 == position);
            if !is_own {
                gap.span.end = gap.span.start + through_last(self.text_of(gap), true) as u32;
            }
            let is_first = self.out.len() == pairing.start && !is_end;
            if is_first || ends_in_blank_line(self.out) {
                gap.span.start += lines(self.text_of(gap))
                    .take_while(|line| is_blank(line))
                    .map(<[u8]>::len)
                    .sum::<usize>() as u32;
            }
            if gap.span.start < gap.span.end && (is_own || !is_end || !is_blank(self.text_of(gap)))
            {
                self.copy(gap)?;
            }
        }
        Ok(())
    }

    /// Writes a blank line if the first two old items had one between them, and those at `position` too.
    fn space_like_others(&mut self, pairing: &Pairing, position: usize) -> Outcome {
        let Some(last) = pairing.items.len.checked_sub(2) else { return Ok(()) };
        let gaps = [self.gap_after(pairing, 0)?, self.gap_after(pairing, position.min(last))?];
        if gaps.iter().all(|&gap| lines(self.text_of(gap)).any(is_blank))
            && !ends_in_blank_line(self.out)
        {
            let line_end = self.line_end(false);
            self.out.extend(line_end)?;
        }
        Ok(())
    }

    /// Whether layout came right before the old list, so that lines can go before its first item.
    fn follows_layout(&self, pairing: &Pairing) -> bool {
        let list = pairing.list;
        let start = self.cx.entry_at(list).span.start;
        let mut before = (0..list).rev().take(LOOK_BACK);
        before.any(|at| {
            self.cx.entry_at(at).span.end == start
                && matches!(self.cx.node_at(at), Node::Skip { .. })
        })
    }
}
