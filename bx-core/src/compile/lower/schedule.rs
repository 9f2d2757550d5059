//! When each derived field can be computed: the order, the cycles, and what printing must defer.
//!
//! In `{ sum: u8 = sum8(n..=body), n: varint = sizeof(body), body: bytes }`, `n` waits for `body`.
//! `sum` waits for `body` too, and needs the bytes of `n`. So `body` *settles* `n` and then `sum`.
//!
//! What needs what is a graph. A size needs only the *widths* of the derived fields that it spans,
//! and fields that need each other's widths are no cycle: the printer repeats them until they stay.
//! A field that is settled outside the choice or repetition that it lies in becomes a *fix-up*.

use super::graph::{Runs, components};
use super::{Dependency, LocalId, Lowerer, Time};
use crate::compile::append;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::FLOAT;
use crate::program::{Binary, Expr, ExprId, Item, ItemId, Node, Role, Timing, Window};
use alloc::{format, vec, vec::Vec};

/// The most fields that may be written into the expression of one fix-up, with repeats.
const MAX_SUBSTITUTIONS: usize = 1024;

/// What is known of a vertex, which is a computed item or a run of them.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// The item after which it is known.
    ready: Option<LocalId>,
    late: bool,
    /// Not zero if it waits outside its branch: how many items its expression is made of.
    pending: usize,
}

struct Schedule {
    needs: Vec<Vec<usize>>,
    /// The part of `needs` that is for values and bytes, as opposed to widths.
    strict: Vec<Vec<usize>>,
    progress: Vec<Progress>,
    /// Each computed item, after the item that settles it.
    settled: Vec<(LocalId, ItemId)>,
}

impl Lowerer<'_> {
    fn is_computed(&self, local: LocalId) -> bool {
        self.item(local).is_some_and(|item| item.expr().is_some())
    }

    fn block_of(&self, local: LocalId) -> usize {
        self.locals[local].item.map_or(0, |(block, _)| block)
    }

    fn name_of(&self, local: LocalId) -> &str {
        self.sources.text(self.locals[local].span)
    }

    /// Whether `other` is done before `local` starts. So is any variable that is not an item.
    fn is_past(&self, other: LocalId, local: LocalId) -> bool {
        self.locals[other].end < self.locals[local].start
    }

    /// The variables that must be done before `local` can be computed.
    fn awaited(&self, local: LocalId) -> impl Iterator<Item = LocalId> {
        self.locals[local].dependencies.iter().filter_map(|dependency| match *dependency {
            Dependency::Value(last, _) | Dependency::Offset(last) => Some(last),
            Dependency::Size(_, last) | Dependency::Bytes(_, last) => Some(last),
            Dependency::Remaining | Dependency::Checksum => None,
        })
    }

    /// Fills in each item's timing and what it settles. Says whether the printer always knows the
    /// sizes, tags and conditions that it meets, or has no need to.
    pub(super) fn schedule(&mut self) -> Checked<bool> {
        let mut computed: Vec<_> =
            (0..self.locals.len()).filter(|&local| self.is_computed(local)).collect();
        computed.sort_by_key(|&local| self.position(local));
        let mut schedule = self.graph(&computed)?;
        for component in components(&schedule.needs, &computed) {
            self.settle(component, &mut schedule)?;
        }
        schedule.settled.sort_by_key(|&(ready, _)| ready);
        for group in schedule.settled.chunk_by(|a, b| a.0 == b.0) {
            let settles = append(&mut self.out.settled, group.iter().map(|&(_, item)| item));
            if let Some(item) = self.item_mut(group[0].0) {
                item.settles = settles;
            }
        }
        Ok(self.knows_sizes(&computed))
    }

    fn position(&self, local: LocalId) -> (Time, Time) {
        (self.locals[local].within.frame, self.locals[local].start)
    }

    /// Whether a derived field's width is known before its value is, as that of `u16be[n]` may be.
    fn has_known_width(&self, local: LocalId) -> bool {
        let is_plain = |other: LocalId| !self.is_computed(other);
        let is_at_hand = |other: LocalId| {
            self.locals[other]
                .dependencies
                .iter()
                .all(|&read| matches!(read, Dependency::Value(read, _) if is_plain(read)))
        };
        let has_count = || {
            self.reads[self.locals[local].reads.clone()]
                .iter()
                .all(|&read| matches!(read, Dependency::Value(read, _) if is_at_hand(read)))
        };
        self.item(local).is_some_and(|item| {
            self.out.facts[item.node.index()].fixed
                || self.out.view().as_array(item.node).is_some() && has_count()
        })
    }

    fn graph(&self, computed: &[LocalId]) -> Checked<Schedule> {
        let mut needs = vec![Vec::new(); self.locals.len()];
        let mut runs = |wanted: &dyn Fn(LocalId) -> bool| {
            let is_wanted =
                |&local: &LocalId| self.item(local).is_some_and(Item::is_derived) && wanted(local);
            let leaves = computed.iter().copied().filter(is_wanted);
            Runs::new(leaves.collect(), &mut needs)
        };
        let derived = runs(&|_| true);
        let varying = runs(&|local| !self.has_known_width(local));
        let mut strict = vec![Vec::new(); needs.len()];
        for &local in computed {
            let (own, widths, strict) =
                (&self.locals[local], &mut needs[local], &mut strict[local]);
            // The derived fields that start within `from..to`, apart from this one.
            let cover = |runs: &Runs, from: Time, to: Time, edges: &mut Vec<usize>| {
                let at = |time| {
                    runs.leaves
                        .partition_point(|&leaf| self.position(leaf) < (own.within.frame, time))
                };
                runs.cover(at(from), at(to.min(own.start)), edges);
                runs.cover(at(from.max(own.start + 1)), at(to), edges);
            };
            for &dependency in &own.dependencies {
                let of = |other: LocalId| &self.locals[other];
                match dependency {
                    Dependency::Value(other, _) if self.is_computed(other) => strict.push(other),
                    Dependency::Value(other, _)
                        if of(other).start < own.start && own.end < of(other).end =>
                    {
                        return self.cycle(other);
                    }
                    Dependency::Bytes(first, last) => {
                        cover(&derived, of(first).start, of(last).end, strict)
                    }
                    Dependency::Size(first, last) => {
                        cover(&varying, of(first).start, of(last).end, widths)
                    }
                    Dependency::Offset(field) => cover(
                        &varying,
                        own.within.window.min(of(field).within.window),
                        of(field).start,
                        widths,
                    ),
                    Dependency::Value(..) | Dependency::Remaining | Dependency::Checksum => {}
                }
            }
            widths.extend(&*strict);
        }
        Ok(Schedule {
            progress: vec![Progress::default(); needs.len()],
            needs,
            strict,
            settled: Vec::new(),
        })
    }

    fn cycle<T>(&self, local: LocalId) -> Checked<T> {
        let help = "derived fields cannot form a cycle; make one of them a plain field";
        problem(
            self.locals[local].span,
            format!("`{}` depends on itself", self.name_of(local)),
            help,
        )
    }

    /// Schedules vertices that need each other, once all else that they need is scheduled.
    fn settle(&mut self, mut component: Vec<usize>, schedule: &mut Schedule) -> Checked<()> {
        component.sort_unstable();
        let mut members: Vec<_> =
            component.iter().copied().filter(|&vertex| vertex < self.locals.len()).collect();
        members.sort_by_key(|&member| self.locals[member].start);
        let is_inside = |vertex: &usize| component.binary_search(vertex).is_ok();
        if members.iter().any(|&member| schedule.strict[member].iter().any(is_inside)) {
            return self.cycle(members[0]);
        }
        let needed = || {
            component
                .iter()
                .flat_map(|&vertex| &schedule.needs[vertex])
                .map(|&at| schedule.progress[at])
        };
        let awaited = members.iter().flat_map(|&member| self.awaited(member).chain([member]));
        let latest = awaited.chain(needed().filter_map(|progress| progress.ready));
        let mut ready = latest.max_by_key(|&local| self.locals[local].end);
        let late = component.len() > 1 || needed().any(|progress| progress.late);
        // They are settled in the innermost block that holds both them and what they wait for.
        if let Some(&first) = members.first() {
            let enclosing = |&local: &LocalId| self.blocks[self.block_of(local)].parent;
            let holds_first = |&local: &LocalId| {
                self.blocks[self.block_of(local)].start < self.locals[first].start
            };
            ready = core::iter::successors(ready, enclosing).find(holds_first).or(ready);
        }
        component
            .iter()
            .for_each(|&vertex| schedule.progress[vertex] = Progress { ready, late, pending: 0 });
        members.into_iter().try_for_each(|member| self.place(member, schedule))
    }

    fn timing(&self, local: LocalId, ready: LocalId, needs_late: bool) -> Timing {
        let is_past = |other| self.is_past(other, local);
        let is_sibling = |other| {
            self.item(other).is_some_and(Item::is_field)
                && self.block_of(other) == self.block_of(local)
        };
        let (mut spans_past, mut values_at_hand) = (true, true);
        for &dependency in &self.locals[local].dependencies {
            match dependency {
                Dependency::Value(other, _) => {
                    values_at_hand &= is_past(other) || is_sibling(other)
                }
                Dependency::Size(_, last)
                | Dependency::Bytes(_, last)
                | Dependency::Offset(last) => spans_past &= is_past(last),
                Dependency::Remaining | Dependency::Checksum => {}
            }
        }
        match (spans_past, ready == local, values_at_hand && !needs_late) {
            (true, true, _) => Timing::Early,
            (true, _, true) => Timing::Ahead,
            _ => Timing::Late,
        }
    }

    /// Gives a computed item its timing, and its place among what some item settles.
    fn place(&mut self, local: LocalId, schedule: &mut Schedule) -> Checked<()> {
        let (Progress { ready: Some(mut ready), late, .. }, Some((block, row))) =
            (schedule.progress[local], self.locals[local].item)
        else {
            return Ok(());
        };
        let (outer, within) = (self.blocks[self.block_of(ready)].start, self.locals[local].within);
        let (is_let, mut timing) =
            (!self.out.items[row.index()].is_derived(), self.timing(local, ready, late));
        let looks_back = self.awaited(local).all(|other| self.is_past(other, local));
        let is_outside = self.block_of(ready) != block;
        let mut is_settled = !is_let || !is_outside || self.locals[local].needed;
        if within.branch > outer && (timing == Timing::Ahead || looks_back && within.sealed > outer)
        {
            // Nothing comes back for it, so it is computed from what there is.
            ready = self
                .awaited(local)
                .chain([local])
                .max_by_key(|&other| self.locals[other].end)
                .unwrap_or(local);
            (timing, is_settled) = (self.timing(local, ready, false), true);
        } else if within.branch > outer {
            self.substitute(local, schedule)?;
            is_settled = !is_let;
            if !is_let {
                self.fix_up(local, ready, looks_back)?;
            }
        }
        let later: Vec<_> =
            self.awaited(local).filter(|&other| !self.is_past(other, local)).collect();
        for other in later.into_iter().filter(|_| timing == Timing::Ahead) {
            self.item_mut(other).into_iter().for_each(|item| item.wanted_ahead = true);
        }
        self.out.items[row.index()].timing = timing;
        schedule.settled.extend(is_settled.then_some((ready, row)));
        schedule.progress[local] = Progress {
            ready: Some(ready),
            late: timing == Timing::Late,
            ..schedule.progress[local]
        };
        Ok(())
    }

    /// A fix-up keeps its variables as they were when it was passed. So where it reads an item that
    /// was still waiting then, it computes that item's expression itself.
    fn substitute(&mut self, local: LocalId, schedule: &mut Schedule) -> Checked<()> {
        let (mut dependencies, mut size) = (Vec::new(), 1);
        for &dependency in &self.locals[local].dependencies {
            let own = match dependency {
                Dependency::Value(other, slot)
                    if schedule.progress[other].pending > 0 && self.is_past(other, local) =>
                {
                    self.repeatable(other).map(|expr| (other, slot, expr))
                }
                _ => None,
            };
            if let Some((other, slot, expr)) = own {
                self.out.exprs[slot.index()] = self.out.exprs[expr.index()];
                dependencies.extend(&self.locals[other].dependencies);
                size += schedule.progress[other].pending;
            } else {
                dependencies.push(dependency);
            }
        }
        if size > MAX_SUBSTITUTIONS {
            let message = format!(
                "the expression expands past the limit of {MAX_SUBSTITUTIONS} fields that wait"
            );
            return problem(self.locals[local].span, message, "");
        }
        (self.locals[local].dependencies, schedule.progress[local].pending) = (dependencies, size);
        Ok(())
    }

    /// The expression of a computed item, if it gives that item's value wherever it is evaluated.
    fn repeatable(&self, local: LocalId) -> Option<ExprId> {
        let moves = self.locals[local]
            .dependencies
            .iter()
            .any(|read| matches!(read, Dependency::Remaining));
        match *self.item(local).filter(|_| !moves)? {
            Item { role: Role::Let(expr), .. }
            | Item { role: Role::Derived(expr), checksum: false, .. } => Some(expr),
            _ => None,
        }
    }

    /// Makes a fix-up of a derived field that `ready` settles outside the field's branch.
    fn fix_up(&mut self, local: LocalId, ready: LocalId, looks_back: bool) -> Checked<()> {
        let (own, outer) = (&self.locals[local], self.blocks[self.block_of(ready)].start);
        let reads = own.dependencies.iter().chain(&self.reads[own.reads.clone()]);
        let mentioned = reads.flat_map(|read| match *read {
            Dependency::Value(only, _) | Dependency::Offset(only) => [only; 2],
            Dependency::Size(first, last) | Dependency::Bytes(first, last) => [first, last],
            Dependency::Remaining | Dependency::Checksum => [local; 2],
        });
        let is_inner = |&other: &LocalId| {
            self.locals[other].within.frame == own.within.frame
                && self.locals[other].within.branch > outer
        };
        let kept: Vec<_> = mentioned.filter(is_inner).chain([local]).collect();
        let unfinished = kept.iter().find(|&&other| self.locals[other].end > own.end);
        let (name, last) = (self.name_of(local), self.name_of(ready));
        let refusal = match unfinished {
            _ if own.within.sealed > outer => {
                "in a target, decoded bytes, a text file, a prefix or layout".into()
            }
            Some(&other) => {
                format!("in a choice or repetition and waits for `{}` there", self.name_of(other))
            }
            None => {
                self.capture(local, &kept, looks_back);
                return Ok(());
            }
        };
        let help = "move the derived field into the block of the field that it depends on";
        problem(
            own.span,
            format!("`{name}` lies {refusal}, so it cannot wait for `{last}` outside"),
            help,
        )
    }

    fn capture(&mut self, local: LocalId, kept: &[LocalId], looks_back: bool) {
        let mut slots: Vec<_> = kept
            .iter()
            .flat_map(|&other| {
                [self.locals[other].slot, self.locals[other].aside, self.locals[other].place]
            })
            .flatten()
            .collect();
        slots.sort_unstable();
        slots.dedup();
        let (Some(mut item), span) = (self.item(local).copied(), self.locals[local].span) else {
            return;
        };
        item.captures = append(&mut self.out.captured, slots);
        // Only the printer has to wait. The parser can check it in place, and try another way if it is wrong.
        if let (Role::Derived(expr), Some(it), true) =
            (item.role, item.slot, looks_back && !item.checksum)
        {
            let value = self.add_expr(Expr::Slot(it), span);
            let condition = self.add_expr(
                Expr::Binary(Binary::Equal, value, expr),
                self.out.sources.exprs[expr.index()],
            );
            self.out.facts.push(self.out.facts[item.node.index()]);
            item.node = self.node(Node::Where { inner: item.node, it, condition }, span);
        }
        self.item_mut(local).into_iter().for_each(|row| *row = item);
    }

    fn knows_sizes(&self, computed: &[LocalId]) -> bool {
        let is_late =
            |local: LocalId| self.item(local).is_some_and(|item| item.timing == Timing::Late);
        let any_late = computed.iter().any(|&local| is_late(local));
        let may_round = |local: LocalId| self.locals[local].kinds & FLOAT != 0;
        let is_known = |read: &Dependency| match *read {
            Dependency::Value(local, expr) => {
                !may_round(local)
                    && (!is_late(local)
                        || self.only_sizes_its_subject(local, expr)
                        || self.is_pointer(local))
            }
            Dependency::Size(..) | Dependency::Bytes(..) | Dependency::Offset(_) => !any_late,
            Dependency::Remaining => false,
            Dependency::Checksum => true,
        };
        let is_exact =
            |read: &Dependency| !matches!(*read, Dependency::Value(local, _) if may_round(local));
        let is_exact = |&local: &LocalId| {
            !may_round(local) && self.locals[local].dependencies.iter().all(is_exact)
        };
        !self.checks_float && self.reads.iter().all(is_known) && computed.iter().all(is_exact)
    }

    /// Whether `local` is the number of a `pointer(…)`, which only its own target reads.
    fn is_pointer(&self, local: LocalId) -> bool {
        let Some((_, own)) = self.locals[local].item else { return false };
        self.out.view().as_pointer(crate::program::Rows::new(own.index(), 2)).is_some()
    }

    /// Whether `local` is the size of a field, and `expr` is where that field's window reads it.
    fn only_sizes_its_subject(&self, local: LocalId, expr: ExprId) -> bool {
        let (Some(own), &[Dependency::Size(first, last)]) =
            (self.item(local).and_then(Item::expr), &self.locals[local].dependencies[..])
        else {
            return false;
        };
        let window = self.item(first).map(|subject| self.out.nodes[subject.node.index()]);
        first == last
            && matches!(self.out.exprs[own.index()], Expr::Size(..))
            && matches!(window, Some(Node::Window { window: Window::Sized(size), .. }) if size == expr)
    }
}
