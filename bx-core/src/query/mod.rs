//! Queries: the part of jq that finds things, run on a file's value.
//!
//! `syntax` makes a tree of `filter`s, which `run` applies to `item`s. An item knows its `place`,
//! so the query that reads `.xs[] | select(.k == 2)` also says which paths an edit is to change.

mod edit;
mod filter;
mod functions;
mod hidden;
mod item;
mod place;
mod run;
mod scalar;
mod steps;
mod syntax;

pub(crate) use edit::Expansion;

use crate::context::Context;
use crate::program::{Collect, Tables};
use crate::value::cell::COMMON_NAMES;
use crate::value::path::Steps;
use crate::value::preview::closest;
use crate::value::store::Store;
use crate::{Error, ErrorKind, Program, Value, Workspace};
use alloc::{format, string::String};
use core::ops::ControlFlow;
use item::Item;
use run::{Runner, Stop};

/// A path that may match many places: `.[]`, slices, `..`, `select(…)` and `|`, as in jq.
///
/// [`Program::query`] reads with one, and [`Program::set`] takes their text as paths.
///
/// ```
/// use bx_core::{Format, Query, Workspace};
/// use core::ops::ControlFlow;
///
/// let format = Format::new("main = many({ k: u8, v: u8 })")?;
/// let (query, mut found) = (Query::new(".[] | select(.k == 2) | .v")?, Vec::new());
/// format.program().query(&[1, 7, 2, 8], &query, &mut Workspace::growing(), |hit| {
///     found.push((hit.path(), hit.value.as_int::<u8>()));
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(found, [(Some(".[1].v".into()), Some(8))]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    syntax: syntax::Syntax,
    prefix: bool,
}

/// A result of a [`Query`].
pub struct Match<'a> {
    /// What it found or computed.
    pub value: Value<'a>,
    path: &'a dyn Fn() -> Option<String>,
    absent: bool,
}

impl Match<'_> {
    /// The path that leads to it. What the query has computed has none, nor has an absent part.
    pub fn path(&self) -> Option<String> {
        (self.path)().filter(|_| !self.absent)
    }

    /// Whether it is the null that stands for a field or item that is not there.
    pub const fn is_absent(&self) -> bool {
        self.absent
    }
}

impl Query {
    /// Reads a query. The error says where it is malformed.
    pub fn new(text: &str) -> Result<Self, Error> {
        Ok(Self { text: text.into(), syntax: syntax::parse(text)?, prefix: false })
    }

    /// Whether input may be left over, as with [`Program::parse_prefix`].
    #[must_use]
    pub fn prefix(self, prefix: bool) -> Self {
        Self { prefix, ..self }
    }

    /// Whether it is a plain path, such as [`Program::get`] takes. That has one match, or fails.
    pub fn is_plain(&self) -> bool {
        Steps::is_plain(&self.text)
    }

    /// Splits `QUERY=REST` at the first `=` outside brackets and quotes. Unlike
    /// [`split_assignment`](crate::split_assignment), it allows spaces around that.
    pub fn split_assignment(assignment: &str) -> Option<(&str, &str)> {
        let (mut depth, mut rest) = (0, assignment);
        while depth > 0 || !rest.starts_with('=') {
            let first = rest.chars().next()?;
            depth += i32::from("([{".contains(first)) - i32::from(")]}".contains(first));
            rest =
                crate::value::path::split_quoted(rest).map_or(&rest[first.len_utf8()..], |it| it.1);
        }
        let (query, value) = (&assignment[..assignment.len() - rest.len()], &rest[1..]);
        Some(if query.ends_with(' ') {
            (query.trim_end(), value.trim_start())
        } else {
            (query, value)
        })
    }

    /// Refuses a field that the format has nowhere, since a slip would quietly give null.
    fn check_fields(&self, p: &Tables<'_>) -> Result<(), Error> {
        if self.is_plain() || p.repeats.iter().any(|repeat| repeat.collect == Collect::Dict) {
            return Ok(());
        }
        let ids = (p.items.iter().map(|item| item.name))
            .chain(p.flags.iter().map(|flag| flag.name))
            .chain(p.members.iter().map(|member| member.0));
        let known = ids.filter_map(|id| core::str::from_utf8(p.name(id)).ok());
        let known = known.chain(COMMON_NAMES).chain(self.syntax.made.iter().map(|name| &**name));
        let is_unknown = |name: &str| known.clone().all(|known| known != name);
        match self.syntax.fields.iter().find(|(name, optional)| !optional && is_unknown(name)) {
            Some((name, _)) => {
                let guess = closest(name, known).map(|best| format!(" (did you mean `{best}`?)"));
                let words =
                    format!("the format has no field `{name}`{}", guess.unwrap_or_default());
                Err(Error::new(ErrorKind::Path).with_message(words))
            }
            None => Ok(()),
        }
    }

    /// Parses `input`, and hands on each result while `each` gives true. Gives the bytes used.
    fn visit<const USES: u64>(
        &self,
        program: &Program<'_, USES>,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        each: &mut dyn FnMut(Item<'_>) -> Result<bool, Error>,
    ) -> Result<usize, Error> {
        self.check_fields(&program.tables)?;
        let mut cx = Context::new(program, workspace, input);
        let is_wanted = |name: &str| self.syntax.fields.iter().any(|field| field.0 == name);
        let (cell, used, hidden) = hidden::parse(&mut cx, !self.prefix, is_wanted)?;
        cx.ws.failed_views.iter_mut().for_each(|it| *it = it.clone().with_path(&self.text));
        let (cells, scratch) = (&cx.ws.cells, &cx.ws.scratch);
        let root =
            Value { store: Store { cells, input, scratch, pool: program.tables.pool }, cell };
        self.run(root, &hidden, each).map(|()| used)
    }

    fn run<'a>(
        &'a self,
        root: Value<'a>,
        hidden: &'a hidden::Hidden<'a>,
        each: &mut dyn FnMut(Item<'_>) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        let (filter, start, mut outcome) = (&self.syntax.filter, Item::root(root), Ok(true));
        if self.is_plain() {
            let mut hits = alloc::vec::Vec::new();
            let ran = Runner::query(filter, &start, hidden, &mut |item| {
                hits.push(item);
                Ok(())
            });
            let exists = |item: &Item<'_>| item.place.as_ref().is_some_and(|place| place.exists());
            return match (hits.pop().filter(exists), ran) {
                (Some(item), Ok(())) if hits.is_empty() => each(item).map(drop),
                _ => each(root.get(&self.text)?.into()).map(drop),
            };
        }
        Runner::query(filter, &start, hidden, &mut |item| {
            outcome = each(item);
            if outcome == Ok(true) { Ok(()) } else { Err(Stop::Enough) }
        })?;
        outcome.map(drop)
    }
}

impl<const USES: u64> Program<'_, USES> {
    /// Parses `input` and gives `each` the matches of `query`, in order. Like [`get`](Self::get),
    /// it reads derived fields too. The result is the input that a [`Query::prefix`] leaves over.
    pub fn query<'a>(
        &self,
        input: &'a [u8],
        query: &Query,
        workspace: &mut Workspace<'_>,
        mut each: impl FnMut(&Match<'_>) -> ControlFlow<()>,
    ) -> Result<&'a [u8], Error> {
        let mut spare = Workspace::growing().with_options(workspace.options);
        let used = query.visit(self, input, workspace, &mut |item| {
            let (value, place) = (item.value(&mut spare)?, item.place.as_deref());
            let absent = place.is_some_and(|place| !place.exists());
            let path = &|| place.map(|place| place.route().0);
            Ok(each(&Match { value, path, absent }).is_continue())
        })?;
        Ok(input.get(used..).unwrap_or_default())
    }
}
