//! Lowering blocks.

use super::builtin::misused;
use super::call::Sort;
use super::emit::append;
use super::scope::{Binding, Block, BlockId, Closure, Dependency, Env, Meaning, VarId};
use super::types::{Detail, NULL, RECORD, SCALAR, TAGGED, Type, expect};
use super::{Lowered, Lowerer, Mode};
use crate::program::node::{Item, NONE, Node, Role, Rows, Shape, Timing};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem, suggest};
use crate::spec::syntax::{Ast, AstId, Statement};
use alloc::{format, vec::Vec};

pub(super) const BLANK_ITEM: Item = Item {
    node: NONE,
    name: 0,
    slot: NONE,
    expr: NONE,
    role: Role::Unit,
    timing: Timing::Early,
    container: 0,
    wanted_ahead: false,
    measures: false,
    settles: Rows { start: 0, len: 0 },
    hints: Rows { start: 0, len: 0 },
};

/// A block while its items are lowered.
pub(super) struct Open {
    id: BlockId,
    next_row: usize,
    pub env: Env,
    mode: Mode,
    /// The last `endian` item, with what it sees.
    pub order: Option<(AstId, Env)>,
    /// The field that is the block's value, and the mode that it is wanted in.
    returned: Option<(Span, Mode)>,
}

impl<'s> Lowerer<'s> {
    /// Nodes that carry no value, one after another.
    pub(super) fn sequence(&mut self, nodes: Vec<Node>, span: Span) -> Checked<Node> {
        let items = nodes
            .into_iter()
            .map(|node| Ok(Item { node: self.node(node, span)?, ..BLANK_ITEM }))
            .collect::<Checked<Vec<_>>>()?;
        Ok(Node::Block { items: append(&mut self.out.items, items, span)?, shape: Shape::Unit })
    }

    /// `bits(…) { … }` where it is not an item of a block: a block of its own.
    pub(super) fn bits_alone(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<Lowered> {
        self.block(
            &[Statement::Item { name: None, format: id, derived: None, lenient: false }],
            env,
            mode,
            self.span(id),
        )
    }

    /// The fields of a statement that is a bit container.
    fn bit_statements(&self, statement: &Statement) -> Option<&'s [Statement]> {
        let Statement::Item { name: None, format, derived: None, .. } = *statement else {
            return None;
        };
        if let Ast::Bits(_, statements) = self.ast(format) { Some(statements) } else { None }
    }

    pub(super) fn block(
        &mut self,
        statements: &[Statement],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let all = || {
            statements.iter().flat_map(|statement| {
                [statement].into_iter().chain(self.bit_statements(statement).unwrap_or_default())
            })
        };
        let rows = all()
            .filter(|statement| matches!(statement, Statement::Item { .. } | Statement::Let(..)))
            .count();
        let names = all().filter_map(|statement| match *statement {
            Statement::Item { name, .. } => name,
            Statement::Let(name, _) => Some(name),
            _ => None,
        });
        let mut returns = all().filter_map(|statement| {
            if let Statement::Return(name) = *statement { Some(name) } else { None }
        });
        let (names, returned) = (names.collect(), returns.next());
        if let Some(second) = returns.next() {
            return problem(second, "a block returns one field", "remove one `return`");
        }
        self.blocks.push(Block {
            vars: Vec::new(),
            parent: self.frame.item,
            frame: self.frame.id,
            names,
            returns: returned.is_some(),
        });
        let (id, items) = (
            self.blocks.len() - 1,
            append(&mut self.out.items, core::iter::repeat_n(BLANK_ITEM, rows), span)?,
        );
        let inner = self.bind(env, "", Binding::Block(id));
        let returned =
            returned.map(|name| (name, if mode == Mode::Unit { Mode::Value } else { mode.kept() }));
        let mut open =
            Open { id, next_row: items.start.into(), env: inner, mode, order: None, returned };
        for (index, statement) in statements.iter().enumerate() {
            // The last field of the entry is expanded in place too, so that a stream finds its list.
            open.env.inline = env.inline
                && statements[index + 1..]
                    .iter()
                    .all(|later| matches!(later, Statement::Return(_)));
            self.statement(&mut open, statement)?;
        }
        let (shape, ty) = self.shape(&open, span)?;
        let node = self.node(Node::Block { items, shape }, span)?;
        Ok(Lowered { node, ty, block: Some(id) })
    }

    pub(super) fn statement(&mut self, open: &mut Open, statement: &Statement) -> Checked<()> {
        match *statement {
            Statement::Return(_) => Ok(()),
            Statement::Endian(order) => {
                open.order = Some((order, open.env));
                Ok(())
            }
            Statement::Item { format, .. } if self.bit_statements(statement).is_some() => {
                self.bits(open, format)
            }
            Statement::Let(name, value) => {
                self.item(open, Some(name), self.span(value), |lowerer, open, var| {
                    let before = lowerer.reads.len();
                    let operand = lowerer.expr(value, open.env.part())?;
                    let expr = lowerer.emit(operand, value)?;
                    lowerer.vars[var].dependencies = lowerer.reads[before..].to_vec();
                    for read in &lowerer.reads[before..] {
                        if let Dependency::Value(source, _) = *read {
                            lowerer.flows.push((source, var, operand.var == Some(source)));
                        }
                    }
                    Ok((
                        Lowered::new(lowerer.node(Node::Empty, name)?, operand.ty),
                        Item { role: Role::Let, expr, ..BLANK_ITEM },
                    ))
                })
            }
            Statement::Item { name, format, derived, lenient } => {
                self.item(open, name, self.span(format), |lowerer, open, var| {
                    let (lowered, role) =
                        lowerer.item_format(open, name, format, derived.is_some())?;
                    let Some(expr) = derived else {
                        return Ok((lowered, Item { role, ..BLANK_ITEM }));
                    };
                    expect(lowered.ty, SCALAR, lowerer.span(format))?;
                    lowerer.frame.derived.push((
                        var,
                        expr,
                        Env { sees_ahead: true, ..open.env.part() },
                    ));
                    Ok((
                        lowered,
                        Item {
                            role: if lenient { Role::Lenient } else { Role::Derived },
                            ..BLANK_ITEM
                        },
                    ))
                })
            }
        }
    }

    /// Adds the item that `lower` makes, and its variable.
    pub(super) fn item(
        &mut self,
        open: &mut Open,
        name: Option<Span>,
        span: Span,
        lower: impl FnOnce(&mut Self, &mut Open, VarId) -> Checked<(Lowered, Item)>,
    ) -> Checked<()> {
        let text = name.map_or("", |name| self.text(name));
        if let Some(name) = name.filter(|_| self.field_of(open.id, text).is_some()) {
            return problem(
                name,
                format!("the block has two fields named `{text}`"),
                "rename one of them",
            );
        }
        let (var, row) = (self.new_var(text, name.unwrap_or(span), Type::ANY), open.next_row);
        let (outer, start) = (self.frame.item.replace(var), self.clock + 1);
        (self.clock, open.next_row, self.vars[var].item) = (start, row + 1, Some((open.id, row)));
        let container = self.bits.map_or(0, |bits| bits.codec.width);
        let (lowered, item) = lower(self, open, var)?;
        let name_id = name.map_or(Ok(0), |name| self.name(text, name))?;
        self.out.items[row] = Item { node: lowered.node, name: name_id, container, ..item };
        (self.frame.item, self.clock) = (outer, self.clock + 1);
        let entry = &mut self.vars[var];
        (entry.ty, entry.members, entry.time) = (lowered.ty, lowered.block, (start, self.clock));
        self.blocks[open.id].vars.push(var);
        self.fields.entry((open.id, text)).or_insert(var);
        if item.expr != NONE || item.is_derived() {
            self.slot(var)?;
        }
        if name.is_some() {
            open.env = self.bind(open.env, text, Binding::Var(var));
        }
        Ok(())
    }

    fn item_format(
        &mut self,
        open: &mut Open,
        name: Option<Span>,
        format: AstId,
        is_derived: bool,
    ) -> Checked<(Lowered, Role)> {
        let text = name.map(|name| self.text(name));
        let env = Env {
            inline: open.env.inline || text.is_some_and(|text| self.reached_into.contains(text)),
            ..open.env
        };
        let returned = open.returned.filter(|&(returned, _)| Some(self.text(returned)) == text);
        let (role, mode) = match (name, returned) {
            _ if is_derived => (Role::Derived, Mode::Value),
            (_, Some((_, mode))) => (Role::Field, mode),
            (None, _) => {
                (Role::Unit, if open.mode == Mode::Discard { Mode::Discard } else { Mode::Unit })
            }
            _ => match self.sort(format, env, true) {
                Sort::Skip => {
                    return self.named_skip(format, env).map(|lowered| (lowered, Role::Layout));
                }
                Sort::Literal | Sort::Unit => (Role::Unit, Mode::Unit),
                _ => (Role::Field, Mode::Value),
            },
        };
        let lowered = match open.order.filter(|_| self.bits.is_none()) {
            Some((order, sees)) => {
                self.with_order(order, sees, self.span(format), |lowerer, ordered| {
                    lowerer.format(format, Env { order: ordered.order, ..env }, mode)
                })?
            }
            None => self.format(format, env, mode)?,
        };
        Ok((lowered, role))
    }

    /// A `skip` with a name, which may be reached through rules and parameters.
    fn named_skip(&mut self, id: AstId, env: Env) -> Checked<Lowered> {
        let (span, (callee, arguments)) = (
            self.span(id),
            if let Ast::Call(callee, arguments) = self.ast(id) {
                (*callee, &arguments[..])
            } else {
                (id, &[][..])
            },
        );
        let (id, env) = match (self.meaning(callee, env, true)?, self.ast(id), arguments) {
            (Some(Meaning::Rule(module, rule, _)), ..) => {
                (rule.body, self.expand(module, rule, arguments, env, span)?)
            }
            (Some(Meaning::Bound(Binding::Closure(closure))), ..) => {
                let Closure { term, env, .. } = self.closures[closure];
                (term, env)
            }
            (_, Ast::Parens(inner), _) => (*inner, env),
            (_, _, [inner, default]) => {
                let (node, ty) = self.skip(inner.value, default.value, env.part(), true)?;
                return Ok(Lowered::new(self.node(node, span)?, ty));
            }
            _ => return misused("skip", span),
        };
        self.nested(id, |lowerer| lowerer.named_skip(id, env))
    }

    fn shape(&self, open: &Open, span: Span) -> Checked<(Shape, Type)> {
        let is_field = |&&var: &&VarId| {
            self.vars[var].item.is_some_and(|(_, row)| self.out.items[row].role == Role::Field)
        };
        let fields: Vec<_> =
            self.blocks[open.id].vars.iter().filter(is_field).map(|&var| &self.vars[var]).collect();
        let are = |a: &str, b: &str| {
            fields.len() == 2
                && [a, b].iter().all(|name| fields.iter().any(|field| field.name == *name))
        };
        let record = Type { kinds: RECORD, detail: Detail::Fields(open.id) };
        match (open.returned.map(|(name, _)| (name, self.text(name))), open.mode, &fields[..]) {
            (Some((name, text)), ..) if !fields.iter().any(|field| field.name == text) => {
                let help = suggest(
                    text,
                    fields.iter().map(|field| field.name),
                    "`return` takes a field that is not derived",
                );
                problem(name, format!("the block has no field `{text}` to return"), help)
            }
            (_, Mode::Discard, _) | (None, Mode::Unit, []) => Ok((Shape::Unit, Type::of(NULL))),
            (_, Mode::Unit, _) => {
                self.expect_plain(Mode::Unit, span).map(|()| (Shape::Unit, record))
            }
            (Some(_), _, [only]) => Ok((Shape::Return, only.ty)),
            (Some((_, text)), ..) => {
                let lost = fields.iter().find(|field| field.name != text).unwrap_or(&fields[0]);
                let help = format!(
                    "derive it, as in `{0}: … = len({text})`, or make it layout with `skip`",
                    lost.name
                );
                problem(
                    lost.span,
                    format!(
                        "`{}` is not in the value that the block returns, so it could not be printed",
                        lost.name
                    ),
                    help,
                )
            }
            (_, Mode::Pair, _) if are("key", "value") => Ok((Shape::Pair, record)),
            (_, Mode::Tagged, _) if are("tag", "value") => {
                Ok((Shape::Tag, Type { kinds: TAGGED, ..record }))
            }
            (_, Mode::Pair, _) => problem(
                span,
                "an entry of a `dict` has the fields `key` and `value`, and no others",
                "rename its fields",
            ),
            (_, Mode::Tagged, _) => problem(
                span,
                "a tagged value has the fields `tag` and `value`, and no others",
                "rename its fields",
            ),
            _ => self
                .expect_plain(open.mode, span)
                .map(|()| (Shape::Record(fields.len() as u16), record)),
        }
    }

    /// Lowers the expressions of the frame's derived fields, and gives the frame's size.
    pub(super) fn close_frame(&mut self) -> Checked<u16> {
        for (var, term, env) in core::mem::take(&mut self.frame.derived) {
            let (before, ty) = (self.reads.len(), self.vars[var].ty);
            let value = self.expr(term, env)?;
            expect(value.ty, ty.comparable(), self.span(term))?;
            let expr = self.emit(value, term)?;
            self.vars[var].dependencies = self.reads.split_off(before);
            if let Some((_, row)) = self.vars[var].item {
                self.out.items[row].expr = expr;
            }
        }
        Ok(self.frame.slots)
    }
}
