//! Lowering repetitions.

use super::builtin::misused;
use super::emit::append;
use super::scope::Env;
use super::types::{BOOL, BYTES, CHAR, NULL, RECORD, SCALAR, STRING, TEXT, Type, expect};
use super::{Lowered, Lowerer, Mode};
use crate::program::node::{Collect, Count, NONE, Node, Repeat};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem, suggest};
use crate::spec::syntax::{Argument, Ast, AstId};
use alloc::format;

const OPTIONS: [&str; 4] = ["sep", "until", "state", "next"];

impl Lowerer<'_> {
    /// `item[count]`
    pub(super) fn array(
        &mut self,
        item: AstId,
        count: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let count = self.count(count, env.part())?;
        self.repeat(item, count, env.part(), mode, span)
    }

    /// A constant range of counts, or one count.
    fn count(&mut self, id: AstId, env: Env) -> Checked<Count> {
        match self.ast(id) {
            Ast::Range { .. } => {
                self.constant_counts(id, env).map(|(min, max)| Count::Free { min, max })
            }
            _ => self.size(id, env).map(Count::Exactly),
        }
    }

    pub(super) fn repeat(
        &mut self,
        item: AstId,
        count: Count,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        self.repeat_with(item, count, [None; 4], env, mode, span)
    }

    /// `many(item, count, sep: …, until: …, state: …, next: …)`
    pub(super) fn many(
        &mut self,
        arguments: &[Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let mut options = [None; 4];
        let plain = arguments.iter().take_while(|argument| argument.name.is_none()).count();
        for argument in &arguments[plain..] {
            let Some(name) = argument.name else { return misused("many", span) };
            match OPTIONS.iter().position(|&option| option == self.text(name)) {
                Some(index) if options[index].is_none() => options[index] = Some(argument.value),
                _ => {
                    let help = suggest(
                        self.text(name),
                        OPTIONS,
                        "it takes `sep:`, `until:`, `state:` and `next:`, each once",
                    );
                    return problem(
                        name,
                        format!("`many` does not take `{}:` here", self.text(name)),
                        help,
                    );
                }
            }
        }
        let count = match arguments[..plain] {
            [_] => Count::Free { min: 0, max: u32::MAX },
            [_, count] if matches!(self.ast(count.value), Ast::Text(_) | Ast::Bytes(_)) => {
                return misused("many", span);
            }
            [_, count] => self.count(count.value, env)?,
            _ => return misused("many", span),
        };
        self.repeat_with(arguments[0].value, count, options, env, mode, span)
    }

    fn repeat_with(
        &mut self,
        item: AstId,
        count: Count,
        options: [Option<AstId>; 4],
        mut env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let [separator, until, first, next] = options;
        if first.is_some() != next.is_some() {
            return problem(
                span,
                "`state:` and `next:` go together",
                "`state:` is what the first item sees, and `next:` computes it for each later one",
            );
        }
        let reads_items = until.is_some() || next.is_some();
        let item_mode = match mode {
            Mode::Unit if matches!(count, Count::Exactly(_)) && !reads_items => Mode::Unit,
            Mode::Discard if !reads_items => Mode::Discard,
            Mode::Dict => Mode::Pair,
            Mode::Concat => Mode::Value,
            _ => self.expect_plain(mode, span).map(|()| Mode::Value)?,
        };
        let (mut state, mut first_expr) = (NONE, NONE);
        if let Some(first) = first {
            first_expr = self.typed(first, env, SCALAR)?;
            (state, env) =
                self.bind_var(env, "state", span, Type::of(SCALAR & !super::types::FLOAT))?;
        }
        let lowered = self.format(item, env, item_mode)?;
        let separator = separator.map_or(Ok(NONE), |separator| {
            self.format(separator, env, Mode::Unit).map(|lowered| lowered.node)
        })?;
        let (collect, ty) = match (mode, item_mode) {
            (_, Mode::Unit | Mode::Discard) => (Collect::Nothing, Type::of(NULL)),
            (Mode::Dict, _) => (Collect::Dict, Type::of(RECORD)),
            (Mode::Concat, _) => {
                expect(lowered.ty, STRING, self.span(item))?;
                if lowered.ty.kinds & TEXT == 0 {
                    (Collect::Bytes, Type::of(BYTES))
                } else {
                    (Collect::Text, Type::of(TEXT))
                }
            }
            _ if lowered.ty.kinds == CHAR => (Collect::Text, Type::of(TEXT)),
            _ => (Collect::List, self.list_of(lowered.ty)),
        };
        let (it, env) =
            if reads_items { self.bind_var(env, "it", span, lowered.ty)? } else { (NONE, env) };
        let until = until.map_or(Ok(NONE), |until| self.typed(until, env, BOOL))?;
        let next = next.map_or(Ok(NONE), |next| self.typed(next, env, SCALAR))?;
        let repeat = Repeat {
            item: lowered.node,
            separator,
            count,
            collect,
            it,
            until,
            state,
            first: first_expr,
            next,
        };
        let index = append(&mut self.out.repeats, [repeat], span)?.start;
        Ok(Lowered::new(self.node(Node::Repeat(index), span)?, ty))
    }
}
