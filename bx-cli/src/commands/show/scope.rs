//! The parts of a file that a path or query picks.

use crate::explorer::Subject;
use bx_core::{Error, Options, Query, Workspace};
use std::collections::BTreeSet;
use std::ops::{Bound, ControlFlow, Range};

/// What is asked to be shown of a file.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// A path or a query.
    pub path: Option<&'a str>,
    /// How many steps below its matches have rows of their own.
    pub depth: Option<usize>,
    /// Input may be left over.
    pub prefix: bool,
}

/// A request whose query has been run.
pub struct Selection {
    pub scope: Scope,
    pub depth: Option<usize>,
    pub prefix: bool,
    pub options: Options,
}

impl Selection {
    pub fn new(
        subject: Subject<'_>,
        options: Options,
        request: Request<'_>,
    ) -> Result<Self, Error> {
        let Request { path, depth, prefix } = request;
        let Some(path) = path else {
            return Ok(Self { scope: Scope::default(), depth, prefix, options });
        };
        let (program, query) = (subject.format.program(), Query::new(path)?.prefix(prefix));
        let (mut paths, mut workspace) =
            (BTreeSet::new(), Workspace::growing().with_options(options));
        let found = program.query(subject.bytes, &query, &mut workspace, |hit| {
            paths.extend(hit.path());
            ControlFlow::Continue(())
        });
        match found {
            // A damaged file has no value to search, but a plain path may name a part of it.
            Err(error) if error.offset().is_some() && query.is_plain() => {
                paths = [path.into()].into()
            }
            found => drop(found?),
        }
        Ok(Self { scope: Scope::of(paths), depth, prefix, options })
    }
}

/// How a path lies to those of a scope.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Outside,
    OnTheWay,
    Within,
}

/// Plain paths as an outline spells them. Without any set, it is everything.
#[derive(Default)]
pub struct Scope(Option<BTreeSet<String>>);

impl Scope {
    fn of(paths: BTreeSet<String>) -> Self {
        Self(Some(paths).filter(|paths| !paths.contains(".")))
    }

    pub const fn is_everything(&self) -> bool {
        self.0.is_none()
    }

    pub fn first(&self) -> Option<&str> {
        self.0.as_ref()?.first().map(String::as_str)
    }

    /// What follows `start` in each path that has it.
    fn after<'a>(&'a self, start: &'a str) -> impl Iterator<Item = &'a str> {
        let from = (Bound::Included(start), Bound::Unbounded);
        let later = self.0.iter().flat_map(move |paths| paths.range::<str, _>(from));
        later.map_while(move |path| path.strip_prefix(start))
    }

    pub fn reach(&self, path: &str) -> Reach {
        let Some(paths) = &self.0 else { return Reach::Within };
        let mut ends = path.match_indices(['.', '[']).map(|(at, _)| at).chain([path.len()]);
        if ends.any(|end| paths.contains(&path[..end])) {
            Reach::Within
        } else if [".", "["]
            .iter()
            .any(|mark| self.after(&format!("{path}{mark}")).next().is_some())
        {
            Reach::OnTheWay
        } else {
            Reach::Outside
        }
    }

    /// Whether a path leads into one of these `items` of the list at `list`.
    pub fn has_item(&self, list: &str, items: Range<usize>) -> bool {
        let start = format!("{}[", if list.is_empty() { "." } else { list });
        let index = |rest: &str| rest.split_once(']')?.0.parse().ok();
        self.after(&start).filter_map(index).any(|index| items.contains(&index))
    }
}
