//! Checking views, and finding those that no format needs.
//!
//! In `{ a: view(0, u8), b: view(a, u8), c: view(1, u8), d: bytes(c) }` only `c` must be read with
//! the file. `a` is mentioned too, but only by a view that is itself read on request. Likewise
//! a view that is a whole argument is needed only if both the call and its parameter are.

use super::Checker;
use super::scope::{Env, Meaning};
use crate::compile::error::Checked;
use crate::compile::ir::{Path, Role, VarId};
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::compile::{Map, ir::InstanceId};
use alloc::vec::Vec;

#[derive(Default)]
pub(super) struct Views {
    /// The view being checked, and the instance that it lies in.
    current: Option<(VarId, Option<InstanceId>)>,
    /// The views that each view mentions, and under none those that anything else does.
    mentions: Map<Option<VarId>, Vec<VarId>>,
    /// For each parameter, the variables that are passed for it, each with the view that its call lies in.
    passes: Map<VarId, Vec<(VarId, Option<VarId>)>>,
    /// The variable being read is a whole argument.
    pub is_passing: bool,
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

    /// A rule that a view calls may have other callers, so it lies in no view.
    fn current_view(&self) -> Option<VarId> {
        self.views.current.filter(|view| view.1 == self.instance).map(|view| view.0)
    }

    fn may_wait(&self, var: VarId) -> bool {
        self.ir[var].on_request || self.ir[var].role == Role::Parameter
    }

    pub(super) fn mention_views(&mut self, path: &Path) {
        for &var in path {
            if self.may_wait(var) && !self.views.is_passing {
                self.views.mentions.entry(self.current_view()).or_default().push(var);
            }
        }
    }

    /// Notes that `var` is the whole argument for `param`.
    pub(super) fn pass_view(&mut self, var: VarId, param: VarId) {
        let by = self.current_view();
        if self.may_wait(var) {
            self.views.passes.entry(param).or_default().push((var, by));
        }
    }

    /// Has the views that a format needs read with the file.
    pub(super) fn settle_views(&mut self) {
        let mut needed = self.views.mentions.remove(&None).unwrap_or_default();
        while let Some(var) = needed.pop() {
            (self.ir[var].on_request, self.ir[var].mentioned) = (false, true);
            needed.extend(self.views.mentions.remove(&Some(var)).unwrap_or_default());
            for (passed, by) in self.views.passes.remove(&var).unwrap_or_default() {
                match by.filter(|&view| self.ir[view].on_request) {
                    Some(view) => self.views.mentions.entry(Some(view)).or_default().push(passed),
                    None => needed.push(passed),
                }
            }
        }
    }
}
