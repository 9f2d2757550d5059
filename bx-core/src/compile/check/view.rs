//! Checking views, and finding those that no format needs.
//!
//! In `{ a: view(0, u8), b: view(a, u8), c: view(1, u8), d: bytes(c) }` only `c` must be read with
//! the file. `a` is mentioned too, but only by a view that is itself read on request.

use super::Checker;
use super::scope::{Env, Meaning};
use crate::compile::error::Checked;
use crate::compile::ir::{Path, VarId};
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::compile::{Map, ir::InstanceId};
use alloc::vec::Vec;

#[derive(Default)]
pub(super) struct Views {
    /// The view being checked, and the instance that it lies in.
    current: Option<(VarId, Option<InstanceId>)>,
    /// The views that each view mentions, and under none those that anything else does.
    mentions: Map<Option<VarId>, Vec<VarId>>,
}

impl<'s> Checker<'s> {
    /// The arguments of a term that is a call of `view`.
    pub(super) fn view_arguments(&self, term: AstId, env: Env) -> Option<&'s [Argument]> {
        let Ast::Call(callee, arguments) = self.ast(term) else { return None };
        let is_view = self.word(*callee) == "view"
            && matches!(self.meaning(*callee, env, true), Ok(Some(Meaning::Other(_))));
        is_view.then_some(arguments)
    }

    /// Checks the content of the view `var`.
    pub(super) fn in_view<T>(
        &mut self,
        var: VarId,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        self.ir[var].on_request = true;
        let outer = self.views.current.replace((var, self.instance));
        let checked = check(self);
        self.views.current = outer;
        checked
    }

    pub(super) fn mention_views(&mut self, path: &Path) {
        // A rule that a view calls may have other callers.
        let by = self.views.current.filter(|view| view.1 == self.instance).map(|view| view.0);
        for &var in path.iter().filter(|&&var| self.ir[var].on_request) {
            self.views.mentions.entry(by).or_default().push(var);
        }
    }

    /// Has the views that a format needs read with the file.
    pub(super) fn settle_views(&mut self) {
        let mut needed = self.views.mentions.remove(&None).unwrap_or_default();
        while let Some(var) = needed.pop() {
            (self.ir[var].on_request, self.ir[var].mentioned) = (false, true);
            needed.extend(self.views.mentions.remove(&Some(var)).unwrap_or_default());
        }
    }
}
