//! Reading what the value leaves out: derived fields, named literals, computed fields and views.
//!
//! These are in the trace, so a value that has them is built from there. For
//! `{ "v", n: u8 = len(s), s: utf8(n), let last = s[-1] }` that is `{ n, s, last }`.

#[cfg(feature = "alloc")]
use crate::context::trail::Trail;
use crate::context::{Context, Outcome};
use crate::program::{Collect, Count, Item, Leaf, Node, Role, Shape, Window};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::wire::text::Encoding;
#[cfg(feature = "alloc")]
use crate::{Error, ErrorKind, Program, Value, Workspace};

#[cfg(feature = "alloc")]
impl<'p, const USES: u64> Program<'p, USES> {
    /// The value of `input`, in whose records the derived fields, named literals, computed fields
    /// and views stand too, unless their names start with `_`. It cannot be printed.
    ///
    /// A view that fails or loops is null, and [`Workspace::failed_views`] says why.
    ///
    /// ```
    /// let format = bx_core::Format::new("main = { n: u8 = len(s), s: utf8(n), let last = s[-1] }")?;
    /// let mut workspace = bx_core::Workspace::growing();
    /// let value = format.program().parse_all(b"\x02hi", &mut workspace)?;
    /// assert_eq!(bx_core::json::to_string(&value, bx_core::json::Style::Compact), r#"{"n":2,"s":"hi","last":"i"}"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parse_all<'a>(
        &self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        let mut cx = Context::new(self, workspace, input);
        cx.trace_with_views(true)?;
        let value = cx.revealed(0, true)?;
        cx.blame_views(0, &mut |_, _| {});
        Ok(self.value(value, input, workspace))
    }
}

impl<'a, const USES: u64> Context<'a, '_, USES> {
    /// Parses the input, or unless `whole` its front, with a trace that has views in it.
    pub(crate) fn trace_with_views(&mut self, whole: bool) -> Result<Cell, crate::Error> {
        use super::parse::{Parser, trace::Detail};
        self.reads_views = true;
        #[cfg(feature = "alloc")]
        {
            self.refuel();
            self.view_steps = Some(self.fuel.steps_left);
        }
        self.ws.clear();
        let mut parser = Parser::of_input(self).traced(Detail::Parts);
        parser.attempt(|parser| parser.parse_entry(whole)).inspect(|_| self.refuel())
    }

    /// An entry, and each within it that has the same value.
    pub(crate) fn carriers_of(&self, at: u32) -> impl Iterator<Item = u32> {
        core::iter::successors(Some(at), |&at| match self.node_at(at) {
            Node::Bool(_)
            | Node::Const { .. }
            | Node::Enum { .. }
            | Node::Flags { .. }
            | Node::Map { .. }
            | Node::Scaled { .. }
            | Node::Skip { .. }
            | Node::Peek { .. } => None,
            _ => self.carrier_within(at).filter(|&inner| self.entry_at(inner).node.is_some()),
        })
    }

    /// The entries of the children of an entry's value, if the trace has them.
    pub(crate) fn children_of(&self, at: u32) -> Option<impl Iterator<Item = u32>> {
        let (first, stride) = match *self.node_at(at) {
            Node::Block { shape, .. } => shape.header().map(|_| (0, 1))?,
            Node::Repeat(repeat) => {
                let is_listed = |collect| matches!(collect, Collect::List | Collect::Dict);
                let repeat = self.p.repeat(repeat).filter(|repeat| is_listed(repeat.collect))?;
                let has_count = matches!(repeat.count, Count::Prefixed(_));
                (usize::from(has_count), 1 + usize::from(repeat.separator.is_some()))
            }
            _ => return None,
        };
        let is_list = matches!(self.node_at(at), Node::Repeat(_));
        let is_child = move |&at: &u32| is_list || self.item_at(at).is_some_and(Item::is_field);
        Some(self.within(at).skip(first).step_by(stride).filter(is_child))
    }

    /// The value of an entry. With `all`, records have their hidden items.
    pub(crate) fn revealed(&mut self, at: u32, all: bool) -> Outcome<Cell> {
        let index = self.ws.cells.len();
        self.reveal(at, all).map(|()| self.value_at(index))
    }

    /// Puts that on the tape.
    fn reveal(&mut self, outer: u32, all: bool) -> Outcome {
        let (at, header) = (self.carriers_of(outer).last().unwrap_or(outer), self.ws.cells.len());
        let entry = self.entry_at(at);
        self.earn(1);
        let kind = match (*self.node_at(at), self.item_at(outer)) {
            (_, Some(item)) if item.expr().is_some() => {
                return self.push_copy(self.entry_at(outer).cell);
            }
            (_, Some(item)) if item.role == Role::Unit => return self.push(self.literal(at)),
            (Node::Window { window: Window::At(_), .. }, _) if entry.next > at + 1 => {
                #[cfg(feature = "alloc")]
                self.note_failed_view(at + 1);
                return self.push(Cell::NULL);
            }
            #[cfg(feature = "alloc")]
            (Node::Window { window: Window::At(_), .. }, _) if all && entry.cell.is_container() => {
                return self.reveal_computed(entry.cell);
            }
            _ if self.children_of(at).is_none() => return self.push_copy(entry.cell),
            (Node::Block { shape, .. }, _) => shape.header().unwrap_or_default().kind,
            (Node::Repeat(id), _) => self.p.repeat(id).map_or(Kind::List, |it| it.collect.kind()),
            _ => Kind::List,
        };
        self.push(Cell::new(kind, 0, 0, 0))?;
        let mut count = self.reveal_children(at, all)?;
        // A block that returns this record may hide more.
        let mut around = outer;
        while all
            && around != at
            && matches!(self.node_at(at), Node::Block { shape: Shape::Record(_), .. })
        {
            count += self.reveal_others(around, header)?;
            around = self.carrier_within(around).unwrap_or(at);
        }
        self.close(header, count);
        Ok(())
    }

    /// A computed field's value. A record or list that was read elsewhere has the hidden items that
    /// it has there, where any of those that fail are reported too.
    #[cfg(feature = "alloc")]
    fn reveal_computed(&mut self, value: Cell) -> Outcome {
        let key = |cell: Cell| (cell.is_packed(), cell.a, cell.b);
        let records = self.records.take().unwrap_or_else(|| {
            let is_read = |&at: &u32| {
                let last = self.carriers_of(at).last().unwrap_or(at);
                self.entry_at(at).cell.is_container() && self.children_of(last).is_some()
            };
            // The outermost entry of a value comes last, and so stays.
            let entries = (0..self.ws.trace.len() as u32).rev().filter(is_read);
            entries.map(|at| (key(self.entry_at(at).cell), at)).collect()
        });
        let (source, failed) = (records.get(&key(value)).copied(), self.ws.failed_views.len());
        self.records = Some(records);
        let Some(source) = source else { return self.push_copy(value) };
        let before = self.ws.cells.len();
        self.reveal(source, true)?;
        self.ws.failed_views.truncate(failed);
        self.charge(2 * (self.ws.cells.len() - before))
    }

    /// Puts a block's or a list's children on the tape, and gives their number.
    fn reveal_children(&mut self, at: u32, all: bool) -> Outcome<usize> {
        let (end, node) = (self.entry_at(at).next, *self.node_at(at));
        let (mut child, mut count) = (at + 1, 0);
        if let Node::Repeat(repeat) = node {
            let has_separator = self.p.repeat(repeat).is_some_and(|it| it.separator.is_some());
            child = self.children_of(at).and_then(|mut items| items.next()).unwrap_or(end);
            while child < end {
                self.reveal_child(child, count, all)?;
                (child, count) = (self.entry_at(child).next, count + 1);
                if has_separator && child < end {
                    child = self.entry_at(child).next;
                }
            }
            return Ok(count);
        }
        let is_record = matches!(node, Node::Block { shape: Shape::Record(_), .. });
        while child < end {
            if self.item_at(child).is_some_and(Item::is_field)
                || all && is_record && self.is_shown(child)
            {
                self.reveal_child(child, count, all)?;
                count += 1;
            }
            child = self.entry_at(child).next.max(child + 1);
        }
        Ok(count)
    }

    /// Adds to the record at `header` the hidden items of the entry `at` whose names it lacks.
    fn reveal_others(&mut self, at: u32, header: usize) -> Outcome<usize> {
        let (end, mut child, mut count) = (self.entry_at(at).next, at + 1, 0);
        while child < end && matches!(self.node_at(at), Node::Block { .. }) {
            let name = self.item_at(child).map_or(0, |item| item.name);
            let after = |&index: &usize| Some(self.ws.cells.at(index).lift(index).1);
            let mut fields = core::iter::successors(Some(header + 1), after)
                .take_while(|&index| index < self.ws.cells.len());
            if self.is_shown(child) && !fields.any(|index| self.ws.cells.at(index).name == name) {
                self.reveal_child(child, 0, true)?;
                count += 1;
            }
            child = self.entry_at(child).next.max(child + 1);
        }
        Ok(count)
    }

    fn reveal_child(&mut self, at: u32, position: usize, all: bool) -> Outcome {
        let (index, name) = (self.ws.cells.len(), self.item_at(at).map(|item| item.name));
        #[cfg(feature = "alloc")]
        let failed = self.ws.failed_views.len();
        deeper(|| self.reveal(at, all))?;
        self.ws.cells.update(index, |cell| cell.name = name.unwrap_or(0));
        #[cfg(feature = "alloc")]
        self.blame_views(failed, &mut |this, trail| match name {
            Some(name) => trail.name(this.p.name(name)),
            None => trail.index(position),
        });
        Ok(())
    }

    /// Whether an entry is a hidden item that `parse_all` adds.
    fn is_shown(&self, at: u32) -> bool {
        let is_named = |item: &&Item| item.name != 0 && !self.p.name(item.name).starts_with(b"_");
        let is_view = |at| matches!(self.node_at(at), Node::Window { window: Window::At(_), .. });
        self.item_at(at).filter(is_named).is_some_and(|item| match item.role {
            Role::Field => false,
            Role::Derived(_) | Role::Lenient(_) | Role::Let(_) => true,
            Role::Layout => self.carriers_of(at).any(is_view),
            Role::Unit => {
                self.carriers_of(at).last().is_some_and(|at| self.literal(at) != Cell::NULL)
            }
        })
    }

    /// What an entry has matched if it is a literal, and else null. It is text if it is written so.
    fn literal(&self, at: u32) -> Cell {
        let entry = self.entry_at(at);
        if !matches!(self.node_at(at), Node::Leaf(Leaf::Literal(_) | Leaf::Caseless(_))) {
            return Cell::NULL;
        }
        let is_text = Encoding::Utf8.borrows(self.read(entry.span));
        #[cfg(feature = "alloc")]
        let is_text = is_text
            && !self.sources.zip(entry.node).is_some_and(|(it, id)| it.node(id).starts_with("b\""));
        entry.span.cell(if is_text { Kind::Text } else { Kind::Bytes })
    }

    #[cfg(feature = "alloc")]
    fn note_failed_view(&mut self, at: u32) {
        use crate::value::store::Values;
        let reason = alloc::string::String::from_utf8_lossy(self.bytes(self.entry_at(at).cell));
        let warning = Error::new(ErrorKind::Warning)
            .with_message(format_args!("the view cannot be read, so it is null: {reason}"));
        self.ws.failed_views.push(warning);
    }

    /// Puts a step before the paths of the views that have failed from `first` on.
    #[cfg(feature = "alloc")]
    pub(super) fn blame_views(&mut self, first: usize, step: &mut dyn FnMut(&Self, &mut Trail)) {
        for warning in self.ws.failed_views.split_off(first) {
            let mut trail = Trail::of(warning.path());
            step(self, &mut trail);
            self.ws.failed_views.push(trail.attach(warning));
        }
    }
}
