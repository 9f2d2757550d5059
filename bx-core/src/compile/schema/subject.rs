//! The expressions that pick an arm, as far as they follow from the value alone.
//!
//! Each is a word and its operands: `const`, `var`, `let`, `derived`, `member`, `if`, `list`, `stored`, the
//! name of a `Unary` or `Binary`, or `unknown` for one that needs the bytes.

use super::{Schema, Term, term};
use crate::compile::ir::*;
use crate::stack::deeper;
use crate::value::cell::Kind;
use alloc::{format, vec::Vec};

impl Schema<'_> {
    pub(super) fn expr(&mut self, id: ExprId) -> usize {
        if let Some(&index) = self.known_exprs.get(&id) {
            return index;
        }
        let expr = deeper(|| self.operation(id));
        let index = self.add_expr(expr);
        self.known_exprs.insert(id, index);
        index
    }

    fn add_expr(&mut self, expr: Term) -> usize {
        self.exprs.push(expr);
        self.exprs.len() - 1
    }

    fn operation(&mut self, id: ExprId) -> Term {
        match self.ir[id].form {
            Expr::Const(cell) => term!["const", cell],
            Expr::Var(ref path) => self.variable(path),
            Expr::Member(parent, name) => term!["member", self.expr(parent), self.name(name)],
            Expr::Unary(operator, only) => term![&*format!("{operator:?}"), self.expr(only)],
            Expr::Binary(operator, left, right) => {
                term![&*format!("{operator:?}"), self.expr(left), self.expr(right)]
            }
            Expr::If(on, yes, no) => term!["if", self.expr(on), self.expr(yes), self.expr(no)],
            Expr::Stored(name, labels) => {
                term!["stored", self.expr(name), self.labels(labels.indices())]
            }
            Expr::Build(Kind::List, ref items) => {
                term!["list", items.iter().map(|item| self.expr(item.1).into()).collect::<Vec<_>>()]
            }
            _ => term!["unknown"],
        }
    }

    fn variable(&mut self, path: &[VarId]) -> Term {
        let Some((&last, parents)) = path.split_last() else { return term!["unknown"] };
        match (self.ir[last].role, self.ir[last].value, parents) {
            (Role::Field | Role::Parameter | Role::Bound, _, []) => term!["var", last],
            (Role::Let, Some(value), []) => term!["let", self.expr(value)],
            (Role::Derived, Some(value), []) => term!["derived", self.expr(value)],
            (Role::Field, ..) => {
                let parent = self.variable(parents);
                term!["member", self.add_expr(parent), self.name(self.ir[last].name)]
            }
            _ => term!["unknown"],
        }
    }
}
