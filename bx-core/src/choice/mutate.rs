//! Small changes to a recording that respect its structure.

use super::{Choices, Recording, draw, tree::Tree};
use alloc::vec::Vec;
use core::ops::Range;

/// The most changes in one mutation.
const CHANGES: u64 = 4;
/// How often a change is drawn before giving up, since not each applies to every recording.
const TRIES: usize = 32;

/// New choices in place of a range of old ones.
type Splice = (Range<usize>, Vec<u64>);

/// The choices of `recording` with one to a few changes. Their replay may still be refused.
pub(crate) fn mutate(recording: &Recording, choices: &mut dyn Choices) -> Vec<u64> {
    let tree = Tree::new(recording.clone());
    let mut mutator = Mutator { tree: &tree, choices };
    let mut wanted = 1;
    while wanted < CHANGES && mutator.below(3) == 2 {
        wanted += 1;
    }
    let mut splices: Vec<Splice> = Vec::new();
    for _ in 0..TRIES {
        let Some(change) = mutator.change() else { continue };
        let apart = |(new, _): &Splice| {
            splices.iter().all(|(old, _)| new.end <= old.start || old.end <= new.start)
        };
        let differs = |(range, content): &Splice| tree.choices[range.clone()] != *content;
        if change.iter().all(apart) && change.iter().any(differs) {
            splices.extend(change);
            wanted -= 1;
            if wanted == 0 {
                break;
            }
        }
    }
    splices.sort_by_key(|(range, _)| (range.start, range.end));
    let mut mutant = tree.choices;
    for (range, content) in splices.into_iter().rev() {
        mutant.splice(range, content);
    }
    mutant
}

struct Mutator<'a> {
    tree: &'a Tree,
    choices: &'a mut dyn Choices,
}

impl Mutator<'_> {
    fn below(&mut self, count: usize) -> usize {
        let max = count.saturating_sub(1) as u64;
        self.choices.draw(max, &mut |dice| dice.up_to(max)) as usize
    }

    /// One of the spans that are `wanted`, each as likely as any other.
    fn span(&mut self, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let mut spans = (1..self.tree.spans.len()).filter(|&span| wanted(span));
        let index = self.below(spans.clone().count());
        spans.nth(index)
    }

    fn change(&mut self) -> Option<Vec<Splice>> {
        let tree = self.tree;
        let label = |span: usize| tree.spans[span].label;
        let content = |span: usize| tree.choices[tree.range(span)].to_vec();
        let is_item = |span: usize| label(span) == draw::ITEM;
        Some(match self.below(6) {
            0 | 1 => [self.change_number()?].into(),
            2 => [(tree.range(self.span(is_item)?), Vec::new())].into(),
            3 => {
                let item = self.span(is_item)?;
                [(tree.range(item), content(item).repeat(2))].into()
            }
            4 => {
                let first = self.span(|_| true)?;
                let run = tree.run(first)?;
                let second = *run.items.get(1 + self.below(run.len() - 1))?;
                [(tree.range(first), content(second)), (tree.range(second), content(first))].into()
            }
            _ => {
                // Items of different lists share a label, but need not be of one kind.
                let target = self.span(|span| !is_item(span))?;
                let source = self.span(|span| span != target && label(span) == label(target))?;
                [(tree.range(target), content(source))].into()
            }
        })
    }

    fn change_number(&mut self) -> Option<Splice> {
        let tree = self.tree;
        let at = self.below(tree.choices.len());
        let old = *tree.choices.get(at)?;
        // Changing a list's flag or final 0 would shift all that follows.
        let ends_list = at.checked_sub(1).is_some_and(|before| {
            let mut span = tree.owner(before);
            while span > 0 && tree.range(span).end == at && tree.spans[span].label != draw::ITEM {
                span = tree.parent(span);
            }
            span > 0 && tree.range(span).end == at
        });
        if ends_list || tree.is_flag(at) {
            return None;
        }
        let width = old.max(u8::MAX.into()).ilog2() as usize + 1;
        let new = match self.below(6) {
            0 => old.saturating_add(1),
            1 => old.saturating_sub(1),
            2 => 0,
            // A replay takes this as the top of the range.
            3 => u64::MAX,
            4 => old ^ 1 << self.below(width),
            _ => {
                let max = u64::MAX >> (64 - width);
                self.choices.draw(max, &mut |dice| draw::varied(dice, max))
            }
        };
        Some((at..at + 1, [new].into()))
    }
}
