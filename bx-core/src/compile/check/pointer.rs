//! Checking regions, targets and anchors.

use super::Checker;
use super::builtin::misused;
use super::scope::{Env, Meaning};
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::sources::Span;
use crate::program::{self, Leaf, Measure, Shape};
use crate::value::cell::Cell;
use alloc::vec::Vec;

/// What a format needs a region for.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Needs {
    #[default]
    Nothing,
    Anchors,
    Targets,
}

impl Checker<'_> {
    /// A whole file, in a region if it needs one. The needs go back to `outer`.
    pub(super) fn in_own_region(&mut self, format: FormatId, outer: Needs) -> FormatId {
        let needs = core::mem::replace(&mut self.needs, outer);
        let region = program::Window::Region { gaps: needs == Needs::Targets, shift: false };
        if needs == Needs::Nothing {
            format
        } else {
            self.window(Window::Delimited(region), format, self.ir[format].span)
        }
    }

    /// `region`, `at`, `pointer`, `view` or `anchor`
    pub(super) fn placed(
        &mut self,
        name: &str,
        arguments: &[Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let (terms, named): (Vec<&Argument>, Vec<_>) =
            arguments.iter().partition(|argument| argument.name.is_none());
        let (mut order, mut align, mut within) = (0, 0, None);
        for argument in named {
            let label = argument.name.map(|label| self.text(label));
            match label.filter(|_| matches!(name, "at" | "pointer")) {
                _ if (name, label) == ("view", Some("within")) => {
                    within = Some(self.operand(argument.value, env, BYTES)?)
                }
                Some("order") => order = self.constant_within(argument.value, env, 0, 254)? as u8,
                Some("align") => match self.constant_within(argument.value, env, 1, 1 << 24)? {
                    bytes if bytes.is_power_of_two() => align = bytes.ilog2() as u8,
                    _ => {
                        return problem(
                            self.span(argument.value),
                            "an alignment is a power of two",
                            "",
                        );
                    }
                },
                _ => return misused(name, span),
            }
        }
        let terms: Vec<AstId> = terms.iter().map(|term| term.value).collect();
        match (name, &terms[..]) {
            ("region", &[inner] | &[inner, _])
                if terms.get(1).is_none_or(|&word| self.word(word) == "shift") =>
            {
                self.expect_bytes(span)?;
                let (outer, inner) = (self.needs, self.format(inner, env, mode)?);
                self.needs = outer;
                Ok(self.window(
                    Window::Delimited(program::Window::Region {
                        gaps: true,
                        shift: terms.len() == 2,
                    }),
                    inner,
                    span,
                ))
            }
            ("anchor", &[inner]) => {
                let inner = self.format_of(inner, env, INT)?;
                self.needs = self.needs.max(Needs::Anchors);
                self.valued(Form::Anchor(inner), self.ir[inner].ty, mode, span)
            }
            ("view", [_] | [_, _]) if mode != Mode::Layout => problem(
                span,
                "a view is a named item of a block",
                "write `name: view(offset, format)`",
            ),
            ("at" | "view", &[offset, inner]) => {
                let ((offset, last), view) =
                    (self.offset(offset, env, name == "view")?, name == "view");
                self.target(
                    Window::At { offset, within, last, view, order, align },
                    inner,
                    env,
                    if view { Mode::Value } else { mode },
                    span,
                )
            }
            ("pointer", &[number, inner]) => {
                self.pointer(number, inner, (order, align), env, mode, span)
            }
            _ => misused(name, span),
        }
    }

    /// An offset, or with `last` the most that it may be from the region's end.
    fn offset(&mut self, term: AstId, env: Env, is_view: bool) -> Checked<(ExprId, bool)> {
        let (callee, arguments) = match self.ast(term) {
            Ast::Call(callee, arguments) => (*callee, &arguments[..]),
            _ => (term, &[][..]),
        };
        Ok(match (self.meaning(callee, env, callee != term)?, arguments) {
            (Some(Meaning::Other("last")), []) => {
                (self.constant_expr(Cell::count(u32::MAX as usize), self.span(term)), true)
            }
            (Some(Meaning::Other("last")), [reach]) => (self.size(reach.value, env)?, true),
            _ if is_view => (self.operand(term, env, INT | NULL)?, false),
            _ => (self.size(term, env)?, false),
        })
    }

    /// A target is made of bytes, even if its offset lies among bits.
    fn target(
        &mut self,
        at: Window,
        inner: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let bits = self.bits.take();
        let inner = self.format_in(None, inner, env, mode)?;
        self.bits = bits;
        if matches!(at, Window::At { within: None, .. }) {
            self.needs = Needs::Targets;
        }
        Ok(self.window(at, inner, span))
    }

    /// `{ offset: number = offsetof(target), target: at(offset, inner), return target }`, with no names.
    fn pointer(
        &mut self,
        number: AstId,
        inner: AstId,
        (order, align): (u8, u8),
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let has_value = !matches!(mode, Mode::Unit | Mode::Discard);
        let own = self.new_var(Role::Derived, self.span(number), Type::of(INT));
        let target =
            self.new_var(if has_value { Role::Field } else { Role::Unit }, span, Type::ANY);
        let number = self.format_of(number, env, INT)?;
        let offset = self.computed(Expr::Var([own].into()), Type::of(INT), self.ir[number].span)?;
        let format = self.target(
            Window::At { offset, within: None, last: false, view: false, order, align },
            inner,
            env,
            mode,
            span,
        )?;
        let place =
            self.computed(Expr::Target([target].into(), Measure::Offset), Type::of(INT), span)?;
        (self.ir[own].value, self.ir[own].reads) = (Some(place), [target].into());
        (self.ir[target].ty, self.ir[target].has_place) = (self.ir[format].ty, true);
        let items = [
            Item { var: own, format: number, container: self.bits.map_or(0, |bits| bits.width) },
            Item { var: target, format, container: 0 },
        ];
        let shape = if has_value { Shape::Return } else { Shape::Unit };
        Ok(self.add(Form::Block { items: items.into(), shape }, self.ir[format].ty, span))
    }

    /// Whether a format is an `at`, a `view` or a `pointer`, whose size and offset are its target's.
    pub(super) fn is_target(&self, format: FormatId) -> Checked<bool> {
        let branches: Vec<_> = match &self.ir[format].form {
            Form::Window { window: Window::At { .. }, .. } => return Ok(true),
            Form::Block { items, .. } => {
                return Ok(
                    matches!(items[..], [_, Item { var, .. }] if self.ir[var].has_place && self.ir[var].name == 0),
                );
            }
            &Form::Call { instance, recursive: false, .. } => {
                return self.is_target(self.ir[instance].body);
            }
            &(Form::Where { inner, .. } | Form::Range { inner, .. }) => {
                return self.is_target(inner);
            }
            Form::Choice(alternatives) => {
                alternatives.iter().map(|alternative| alternative.format).collect()
            }
            Form::Match { arms, .. } => arms.iter().map(|arm| arm.format).collect(),
            _ => return Ok(false),
        };
        let possible = branches
            .into_iter()
            .filter(|&branch| !matches!(self.ir[branch].form, Form::Leaf(Leaf::Fail(_))));
        let targets = possible
            .map(|branch| crate::stack::deeper(|| self.is_target(branch)))
            .collect::<Checked<Vec<_>>>()?;
        if targets.contains(&true) && targets.contains(&false) {
            let help = "measure it within the alternative that has the target";
            return problem(
                self.ir[format].span,
                "this is a target only at times, so it has no one size or offset",
                help,
            );
        }
        Ok(targets.contains(&true))
    }

    /// A measure of a field, if that is a target.
    pub(super) fn of_target(
        &mut self,
        field: &Path,
        measure: Measure,
        span: Span,
    ) -> Checked<Option<Expr>> {
        let Some((&last, outer)) = field.split_last() else { return Ok(None) };
        let is_target =
            |var| self.known.formats.get(var).map_or(Ok(false), |&format| self.is_target(format));
        if !is_target(&last)? {
            if measure == Measure::Offset
                && outer.iter().any(|var| matches!(is_target(var), Ok(true)))
            {
                let help = "add the sizes of the fields before it to the target's offset";
                return problem(span, "a field within a target has no offset outside it", help);
            }
            return Ok(None);
        }
        self.ir[last].has_place = true;
        Ok(Some(Expr::Target(field.clone(), measure)))
    }
}
