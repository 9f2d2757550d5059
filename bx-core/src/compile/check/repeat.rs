//! Checking repetitions.

use super::Checker;
use super::builtin::misused;
use super::scope::{Env, POSITIONS};
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::Collect;
use crate::program::sources::Span;
use alloc::{boxed::Box, format};

const OPTIONS: [&str; 4] = ["sep", "until", "state", "next"];

impl Checker<'_> {
    /// A constant range of counts, or one count.
    pub(super) fn count(&mut self, id: AstId, env: Env) -> Checked<Count> {
        match self.ast(id) {
            Ast::Range { .. } => {
                self.constant_counts(id, env).map(|(min, max)| Count::Free { min, max })
            }
            _ => self.size(id, env).map(Count::Exactly),
        }
    }

    /// The least and most of a constant range of counts, or of one count.
    pub(super) fn constant_counts(&mut self, id: AstId, env: Env) -> Checked<(u32, u32)> {
        let (lo, hi, inclusive) = match *self.ast(id) {
            Ast::Range { lo, hi, inclusive } => (lo, hi, inclusive),
            _ => (Some(id), Some(id), true),
        };
        let mut count = |id| {
            self.constant_within(id, env, 0, u64::from(u32::MAX) - 1).map(|count| count as u32)
        };
        let (min, hi) = (lo.map_or(Ok(0), &mut count)?, hi.map(count).transpose()?);
        match hi.map_or(Some(u32::MAX), |hi| hi.checked_sub((!inclusive).into())) {
            Some(max) if min <= max => Ok((min, max)),
            _ => {
                let help = "write the least count first, as in `1..=3`";
                problem(self.span(id), "the range of counts is empty", help)
            }
        }
    }

    /// `many(item, count, sep: …, until: …, state: …, next: …)`
    pub(super) fn many(
        &mut self,
        arguments: &[Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let mut options = [None; 4];
        let plain = arguments.iter().take_while(|argument| argument.name.is_none()).count();
        for argument in &arguments[plain..] {
            let Some(label) = argument.name else { return misused("many", span) };
            let name = self.text(label);
            let index = OPTIONS.iter().position(|&option| option == name);
            if index.is_none_or(|index| options[index].replace(argument.value).is_some()) {
                let help = "it takes `sep:`, `until:`, `state:` and `next:`, each once";
                let message = format!("`many` does not take `{name}:` here");
                return problem(label, message, suggest(name, OPTIONS, help));
            }
        }
        let count = match arguments[..plain] {
            [_] => Count::Free { min: 0, max: u32::MAX },
            [_, count] if !matches!(self.ast(count.value), Ast::Text(_) | Ast::Bytes(_)) => {
                self.count(count.value, env)?
            }
            _ => return misused("many", span),
        };
        self.repeat(arguments[0].value, count, options, env, mode, span)
    }

    pub(super) fn repeat(
        &mut self,
        term: AstId,
        count: Count,
        [separator, until, first, next]: [Option<AstId>; 4],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        if first.is_some() != next.is_some() {
            let help =
                "`state:` is what the first item sees, and `next:` computes it for each later one";
            return problem(span, "`state:` and `next:` go together", help);
        }
        let reads_items = until.is_some() || next.is_some();
        let item_mode = match mode {
            Mode::Unit if matches!(count, Count::Exactly(_)) && !reads_items => Mode::Unit,
            Mode::Discard if !reads_items => Mode::Discard,
            Mode::Dict { .. } => Mode::Pair,
            Mode::Concat => Mode::Value,
            _ => self.expect_plain(mode, span).map(|()| Mode::Value)?,
        };
        let first = first.map(|first| self.expr(first, env)).transpose()?;
        let state = first.map(|first| self.bind_var(env, "state", span, self.state_type(first)));
        let (index, env) =
            self.bind_var(state.map_or(env, |state| state.1), POSITIONS[0], span, Type::of(INT));
        let item = self.format(term, env, item_mode)?;
        let separator = separator.map(|term| self.format(term, env, Mode::Unit)).transpose()?;
        let (collect, ty) = self.collect(self.ir[item].ty, mode, item_mode, self.span(term))?;
        let it = reads_items.then(|| self.bind_var(env, "it", span, self.ir[item].ty));
        let (it, env) = (it.map(|it| it.0), it.map_or(env, |it| it.1));
        let until = until.map(|until| self.operand(until, env, BOOL)).transpose()?;
        let kinds = state.map_or(0, |(var, _)| self.ir[var].ty.kinds | FLOAT);
        let next = next.map(|next| self.operand(next, env, kinds)).transpose()?;
        let state =
            state.zip(first).zip(next).map(|(((var, _), first), next)| State { var, first, next });
        let sorted = mode == Mode::Dict { sorted: true };
        let repeat = Repeat { item, separator, count, collect, sorted, it, until, state, index };
        Ok(self.add(Form::Repeat(Box::new(repeat)), ty, span))
    }

    /// What a repetition makes of items of the type `item`.
    fn collect(
        &mut self,
        item: Type,
        mode: Mode,
        item_mode: Mode,
        span: Span,
    ) -> Checked<(Collect, Type)> {
        if mode == Mode::Concat {
            self.expect(item, STRING, span)?;
        }
        Ok(match (mode, item_mode) {
            (_, Mode::Unit | Mode::Discard) => (Collect::Nothing, Type::of(NULL)),
            (Mode::Dict { .. }, _) => {
                (Collect::Dict, self.ir.types.with(RECORD, Detail::Dict(item)))
            }
            (Mode::Concat, _) if item.kinds & TEXT == 0 => (Collect::Bytes, Type::of(BYTES)),
            _ if mode == Mode::Concat || item.kinds == CHAR => (Collect::Text, Type::of(TEXT)),
            _ => (Collect::List, self.ir.types.with(LIST, Detail::List(item))),
        })
    }
}
