//! Copying a value made of dicts, as JSON gives it, into the records that a template prints.

use crate::Buffer;
use crate::program::Tables;
use crate::program::template::Template;
use crate::value::cell::{Cell, EDITED, GIVEN, KEY, Kind, LINK, Name, POOL};
use crate::value::store::Store;

/// How deeply a value is copied. It bounds the stack, and how often a refused part is tried.
const MAX_DEPTH: usize = 8;

/// Puts the dict `link` of `store` on the `tape` as a record. Its text stays in `store`, and the
/// copies do not count the cells beneath them, since printing does not look.
pub(super) fn as_record(
    p: &Tables<'_>,
    template: &Template,
    store: &Store<'_>,
    link: Cell,
    tape: &mut Buffer<'_, Cell>,
) -> Option<()> {
    let cells = store.cells.get(link.b as usize..)?.iter();
    let mut copier = Copier { p, names: &template.names, next_name: 0, store, cells, tape };
    copier.container(Cell { flags: link.flags & !(GIVEN | LINK), name: 0, ..link }, 0)
}

struct Copier<'a, 'm> {
    p: &'a Tables<'a>,
    names: &'a [Name],
    next_name: usize,
    store: &'a Store<'a>,
    cells: core::slice::Iter<'a, Cell>,
    tape: &'a mut Buffer<'m, Cell>,
}

impl Copier<'_, '_> {
    /// The next cell, unless it lies partly elsewhere.
    #[inline(always)]
    fn next(&mut self) -> Option<Cell> {
        self.cells.next().copied().filter(|cell| !cell.has(GIVEN | LINK | POOL | EDITED))
    }

    fn container(&mut self, header: Cell, depth: usize) -> Option<()> {
        let is_dict = header.kind == Kind::Dict;
        (depth < MAX_DEPTH && header.flags == 0 && (is_dict || header.kind == Kind::List))
            .then_some(())?;
        let kind = if is_dict { Kind::Record } else { Kind::List };
        self.tape.push(Cell { kind, ..header }).ok()?;
        for _ in 0..header.a {
            let name = if is_dict { self.key()? } else { 0 };
            let cell = self.next()?.named(name);
            if cell.is_container() {
                self.container(cell, depth + 1)?;
            } else {
                self.tape.push(cell).ok()?;
            }
        }
        Some(())
    }

    /// Starts an entry, and gives the field that its key names.
    #[inline(always)]
    fn key(&mut self) -> Option<Name> {
        self.next()?;
        let key = self.next().filter(|key| (key.kind, key.name) == (Kind::Text, KEY))?;
        let text = self.store.string(key);
        let is_it = |&index: &usize| self.p.name(self.names[index]).iter().eq(text);
        // Fields mostly come in the order of the names.
        let index = (self.next_name..self.names.len()).chain(0..self.next_name).find(is_it)?;
        self.next_name = index + 1;
        Some(self.names[index])
    }
}
