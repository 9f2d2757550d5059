//! Checking blocks.

use super::Checker;
use super::scope::{Env, Names};
use super::sort::Sort;
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::{Ast, AstId, Statement};
use crate::program::sources::Span;
use crate::program::{Leaf, Shape};
use alloc::{format, vec::Vec};

/// A block while its items are checked. Their variables exist already.
pub(super) struct Open {
    outer: Env,
    first: VarId,
    len: usize,
    items: Vec<Item>,
    mode: Mode,
    /// The last `endian` item, with what it sees.
    pub order: Option<(AstId, Env)>,
    /// The field that is the block's value.
    returned: Option<Span>,
}

impl Open {
    fn next(&self) -> VarId {
        VarId::new(self.first.index() + self.items.len())
    }
}

impl<'s> Checker<'s> {
    /// Formats whose values are dropped, one after another.
    pub(super) fn sequence(&mut self, formats: Vec<FormatId>, span: Span) -> FormatId {
        let null = Type::of(NULL);
        let item =
            |format| Item { var: self.new_var(Role::Unit, span, null), format, container: 0 };
        let items = formats.into_iter().map(item).collect();
        self.add(Form::Block { items, shape: Shape::Unit }, null, span)
    }

    /// `bits(…) { … }` where it is not an item of a block: a block of its own.
    pub(super) fn bits_alone(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<FormatId> {
        let item = Statement::Item { name: None, format: id, derived: None, lenient: false };
        self.block(&[item], env, mode, self.span(id))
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
    ) -> Checked<FormatId> {
        let (first, items) = (VarId::new(self.ir.vars.len()), Vec::with_capacity(statements.len()));
        let mut open = Open { outer: env, first, len: 0, items, mode, order: None, returned: None };
        for outer in statements {
            for statement in
                [outer].into_iter().chain(self.bit_statements(outer).unwrap_or_default())
            {
                self.declare(&mut open, statement)?;
            }
        }
        statements.iter().try_for_each(|statement| self.statement(&mut open, statement))?;
        let (shape, ty) = self.shape(&open, span)?;
        Ok(self.add(Form::Block { items: open.items, shape }, ty, span))
    }

    fn declare(&mut self, open: &mut Open, statement: &Statement) -> Checked<()> {
        let span = match *statement {
            Statement::Return(name) if open.returned.replace(name).is_some() => {
                return problem(name, "a block returns one field", "remove one `return`");
            }
            Statement::Return(_) | Statement::Endian(_) => return Ok(()),
            Statement::Let(name, _) => name,
            Statement::Item { name, format, .. } => name.unwrap_or(self.span(format)),
        };
        let var = self.new_var(Role::Unit, span, Type::ANY);
        open.len += 1;
        if let Some(name) = statement.name().map(|name| self.text(name)) {
            if self.known.fields.insert((open.first, name), var).is_some() {
                let message = format!("the block has two fields named `{name}`");
                return problem(span, message, "rename one of them");
            }
            self.ir[var].name = self.ir.constants.name(name, span)?;
        }
        Ok(())
    }

    /// What the next item sees.
    pub(super) fn sees(&mut self, open: &Open) -> Env {
        self.bind(open.outer, Names::Block { first: open.first, len: open.len, next: open.next() })
    }

    pub(super) fn statement(&mut self, open: &mut Open, statement: &Statement) -> Checked<()> {
        let (env, var) = (self.sees(open), open.next());
        match *statement {
            Statement::Return(_) => {}
            Statement::Endian(order) => open.order = Some((order, env)),
            Statement::Item { format, .. } if self.bit_statements(statement).is_some() => {
                self.bits(open, format)?
            }
            Statement::Let(name, term) => self.computed_field(open, name, term, env)?,
            Statement::Item { name: Some(name), format, derived: None, .. }
                if let Some(arguments) = self.view_arguments(format, env) =>
            {
                self.in_view(var, |this| match arguments {
                    [only] if only.name.is_none() => {
                        this.computed_field(open, name, only.value, env)
                    }
                    _ => this.plain_item(open, Some(name), format, env),
                })?
            }
            Statement::Item { format: term, derived: Some(value), lenient, .. } => {
                let format = match self.kept_peek(term, env)? {
                    Some(peek) => peek,
                    None => self.item_format(open, term, env, Mode::Value)?,
                };
                self.expect(self.ir[format].ty, SCALAR | LIST, self.span(term))?;
                self.derived.push((var, value, Env { sees_ahead: true, ..env }, self.instance));
                self.item(open, if lenient { Role::Lenient } else { Role::Derived }, format);
            }
            Statement::Item { name, format, derived: None, .. } => {
                self.plain_item(open, name, format, env)?
            }
        }
        Ok(())
    }

    fn plain_item(
        &mut self,
        open: &mut Open,
        name: Option<Span>,
        term: AstId,
        env: Env,
    ) -> Checked<()> {
        let (role, mode) = self.role(open, name, term, env);
        self.item_format(open, term, env, mode).map(|format| self.item(open, role, format))
    }

    /// `let name = term`, `name: view(term)`
    fn computed_field(
        &mut self,
        open: &mut Open,
        name: Span,
        term: AstId,
        env: Env,
    ) -> Checked<()> {
        let var = open.next();
        let ty = self.define(var, term, env)?;
        let nothing = self.add(Form::Leaf(Leaf::Empty), Type::of(NULL), name);
        self.item(open, Role::Let, nothing);
        self.ir[var].ty = ty;
        Ok(())
    }

    pub(super) fn item(&mut self, open: &mut Open, role: Role, format: FormatId) {
        let var = open.next();
        (self.ir[var].role, self.ir[var].ty) = (role, self.ir[format].ty);
        self.known.streamed.extend(self.stream.map(|_| var));
        if self.ir[var].name != 0 {
            self.known.formats.insert(var, format);
        }
        open.items.push(Item { var, format, container: self.bits.map_or(0, |bits| bits.width) });
    }

    /// What an item that is not derived is, and what its format is asked to give.
    fn role(&self, open: &Open, name: Option<Span>, format: AstId, env: Env) -> (Role, Mode) {
        let Some(name) = name else {
            return (
                Role::Unit,
                if open.mode == Mode::Discard { Mode::Discard } else { Mode::Unit },
            );
        };
        if open.returned.is_some_and(|returned| self.text(returned) == self.text(name)) {
            return (
                Role::Field,
                if open.mode == Mode::Unit { Mode::Value } else { open.mode.kept() },
            );
        }
        match self.sort(format, env, true) {
            Sort::Skip => (Role::Layout, Mode::Layout),
            Sort::Literal | Sort::Unit => (Role::Unit, Mode::Unit),
            Sort::Format | Sort::Expression => (Role::Field, Mode::Value),
        }
    }

    fn item_format(&mut self, open: &Open, term: AstId, env: Env, mode: Mode) -> Checked<FormatId> {
        match open.order.filter(|_| self.bits.is_none()) {
            Some((order, sees)) => self.with_order(order, sees, self.span(term), |this, order| {
                this.format(term, Env { order, ..env }, mode)
            }),
            None => self.format(term, env, mode),
        }
    }

    fn shape(&mut self, open: &Open, span: Span) -> Checked<(Shape, Type)> {
        let vars = open.items.iter().map(|item| &self.ir[item.var]);
        let fields: Vec<_> = vars.filter(|var| var.role == Role::Field).collect();
        let names = || fields.iter().map(|field| self.text(field.span));
        let are = |both: [&str; 2]| fields.len() == 2 && names().all(|name| both.contains(&name));
        let returned = open.returned.map(|name| (name, self.text(name)));
        let (shape, kinds) = match (returned, open.mode, &fields[..]) {
            (Some((name, text)), ..) if names().all(|name| name != text) => {
                let help = suggest(text, names(), "`return` takes a field that is not derived");
                return problem(name, format!("the block has no field `{text}` to return"), help);
            }
            (_, Mode::Discard, _) | (None, Mode::Unit, []) => {
                return Ok((Shape::Unit, Type::of(NULL)));
            }
            (_, Mode::Unit, _) => {
                self.expect_plain(Mode::Unit, span).map(|()| (Shape::Unit, NULL))?
            }
            (Some(_), _, [only]) => return Ok((Shape::Return, only.ty)),
            (Some((_, text)), ..) => {
                let lost = fields[usize::from(self.text(fields[0].span) == text)].span;
                let name = self.text(lost);
                let help = format!(
                    "derive it, as in `{name}: … = len({text})`, or make it layout with `skip`"
                );
                let message = format!(
                    "`{name}` is not in the value that the block returns, so it could not be printed"
                );
                return problem(lost, message, help);
            }
            (_, Mode::Pair, _) if are(["key", "value"]) => (Shape::Pair, RECORD),
            (_, Mode::Tagged, _) if are(["tag", "value"]) => (Shape::Tag, TAGGED),
            (_, Mode::Pair, _) => {
                let message =
                    "an entry of a `dict` has the fields `key` and `value`, and no others";
                return problem(span, message, "rename its fields");
            }
            (_, Mode::Tagged, _) => {
                let message = "a tagged value has the fields `tag` and `value`, and no others";
                return problem(span, message, "rename its fields");
            }
            _ => self
                .expect_plain(open.mode, span)
                .map(|()| (Shape::Record(fields.len() as u16), RECORD))?,
        };
        let fields = fields.iter().map(|field| (field.name, field.ty)).collect();
        Ok((shape, self.ir.types.with(kinds, Detail::Record(fields))))
    }

    /// Gives a derived field or a `let` its expression, and returns that expression's type.
    fn define(&mut self, var: VarId, term: AstId, env: Env) -> Checked<Type> {
        let (before, value) = (self.reads.len(), self.expr(term, env)?);
        (self.ir[var].value, self.ir[var].reads) = (Some(value), self.reads.split_off(before));
        Ok(self.ir[value].ty)
    }

    pub(super) fn derived_fields(&mut self) -> Checked<()> {
        for (var, term, env, instance) in core::mem::take(&mut self.derived) {
            (self.instance, self.deriving) = (instance, Some(var));
            let ty = self.define(var, term, env)?;
            self.expect_like(ty, self.ir[var].ty, 0, self.span(term))?;
        }
        Ok(())
    }
}
