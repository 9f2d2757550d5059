//! Takes out of generated source what no one would write, and lays it out.
//!
//! `|r| Ok({ { (r.u8()?) } })` becomes `|r| r.u8()`. Parentheses go, since the printer puts back
//! those that precedence needs. A variable that is not read gets an underscore, and one that is not
//! changed loses its `mut`. A `let` that is marked `#[spare]` goes if it is not read, although it may fail.

use alloc::{
    boxed::Box, collections::BTreeSet, format, string::String, string::ToString, vec::Vec,
};
use core::mem;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Block, Expr, Pat, Stmt, UnOp};

/// The methods of a `Val` that take it by reference.
const BORROWING: &str = "int bool float text bytes chars kind count parts items member detach gather \
    is_unknown is_number is_within guessed_size";
/// The methods that change the variable that they are called on.
const CHANGING: &str = "follow push truncate next end_if";

/// One item, tidied and laid out.
pub(super) fn item(source: &str) -> Result<String, String> {
    let mut file = syn::parse_file(source).map_err(|error| format!("{error} in {source}"))?;
    Simplify.visit_file_mut(&mut file);
    Variables.visit_file_mut(&mut file);
    Simplify.visit_file_mut(&mut file);
    Clarify.visit_file_mut(&mut file);
    let text = prettyplease::unparse(&file);
    Ok(if source.starts_with("fn") { super::layout::relaid(&text) } else { text })
}

fn take(expr: &mut Expr) -> Expr {
    mem::replace(expr, Expr::PLACEHOLDER)
}

fn parsed(text: &str) -> Expr {
    syn::parse_str(text).unwrap_or(Expr::PLACEHOLDER)
}

fn name_of(expr: &Expr) -> Option<String> {
    if let Expr::Path(path) = expr { path.path.get_ident().map(ToString::to_string) } else { None }
}

fn is_unit(expr: &Expr) -> bool {
    matches!(expr, Expr::Tuple(tuple) if tuple.elems.is_empty())
}

fn is_among(name: &syn::Ident, names: &str) -> bool {
    names.split(' ').any(|one| name == one)
}

fn plain_block(expr: &mut Expr) -> Option<&mut Block> {
    if let Expr::Block(block) = expr {
        block.label.is_none().then_some(&mut block.block)
    } else {
        None
    }
}

fn block_of(stmts: Vec<Stmt>) -> Expr {
    Expr::Block(syn::ExprBlock {
        attrs: Vec::new(),
        label: None,
        block: Block { brace_token: Default::default(), stmts },
    })
}

/// `*x` as `x`, where Rust dereferences by itself.
fn undereference(expr: &mut Expr) {
    while let Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr: inner, .. }) = expr {
        *expr = take(inner);
    }
}

/// `x.clone()` as `x`, where it is only borrowed.
fn unclone(expr: &mut Expr) {
    if let Expr::MethodCall(call) = expr
        && call.method == "clone"
    {
        *expr = take(&mut call.receiver);
    }
}

fn negated(mut expr: Expr) -> Expr {
    match &mut expr {
        Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr: inner, .. }) => return take(inner),
        Expr::MethodCall(call) if is_among(&call.method, "is_none is_some") => {
            call.method = syn::Ident::new(
                if call.method == "is_none" { "is_some" } else { "is_none" },
                call.method.span(),
            );
        }
        Expr::Binary(binary) if matches!(binary.op, BinOp::And(_) | BinOp::Or(_)) => {
            binary.op = if let BinOp::And(_) = binary.op {
                BinOp::Or(Default::default())
            } else {
                BinOp::And(Default::default())
            };
            (*binary.left, *binary.right) =
                (negated(take(&mut binary.left)), negated(take(&mut binary.right)));
        }
        // Floats are never compared so.
        Expr::Binary(binary) if let Some(opposite) = opposite(&binary.op) => binary.op = opposite,
        _ => {
            return Expr::Unary(syn::ExprUnary {
                attrs: Vec::new(),
                op: UnOp::Not(Default::default()),
                expr: Box::new(expr),
            });
        }
    }
    expr
}

fn opposite(comparison: &BinOp) -> Option<BinOp> {
    Some(match comparison {
        BinOp::Eq(_) => BinOp::Ne(Default::default()),
        BinOp::Ne(_) => BinOp::Eq(Default::default()),
        BinOp::Lt(_) => BinOp::Ge(Default::default()),
        BinOp::Le(_) => BinOp::Gt(Default::default()),
        BinOp::Gt(_) => BinOp::Le(Default::default()),
        BinOp::Ge(_) => BinOp::Lt(Default::default()),
        _ => return None,
    })
}

/// `Ok(expr)`, with the `Ok` as far in as it goes.
fn succeeding(mut expr: Expr) -> Expr {
    match &mut expr {
        Expr::Try(tried) => return take(&mut tried.expr),
        Expr::Block(block) if block.label.is_none() => succeed(&mut block.block),
        Expr::If(syn::ExprIf { then_branch, else_branch: Some((_, otherwise)), .. }) => {
            succeed(then_branch);
            **otherwise = succeeding(take(otherwise));
            if !matches!(**otherwise, Expr::If(_) | Expr::Block(_)) {
                **otherwise = block_of([Stmt::Expr(take(otherwise), None)].into());
            }
        }
        Expr::Match(choice) => {
            choice.arms.iter_mut().for_each(|arm| *arm.body = succeeding(take(&mut arm.body)))
        }
        Expr::If(_) | Expr::ForLoop(_) | Expr::While(_) | Expr::Assign(_) => {
            return block_of(
                [Stmt::Expr(expr, Some(Default::default())), Stmt::Expr(parsed("Ok(())"), None)]
                    .into(),
            );
        }
        Expr::MethodCall(call) if call.method == "warn" => {
            return block_of(
                [Stmt::Expr(expr, Some(Default::default())), Stmt::Expr(parsed("Ok(())"), None)]
                    .into(),
            );
        }
        _ => {
            let mut call = parsed("Ok()");
            if let Expr::Call(call) = &mut call {
                call.args.push(expr);
            }
            return call;
        }
    }
    expr
}

/// The same for a block. A statement that ends in `?` never has a value.
fn succeed(block: &mut Block) {
    let tail = match block.stmts.pop() {
        Some(
            Stmt::Expr(tail, None)
            | Stmt::Expr(tail @ (Expr::Try(_) | Expr::Match(_) | Expr::Block(_)), _),
        ) => tail,
        other => {
            block.stmts.extend(other);
            parsed("()")
        }
    };
    block.stmts.push(Stmt::Expr(succeeding(tail), None));
}

struct Simplify;

impl VisitMut for Simplify {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        crate::stack::deeper(|| visit_mut::visit_expr_mut(self, expr));
        match expr {
            Expr::Paren(paren) => *expr = take(&mut paren.expr),
            Expr::Field(syn::ExprField { base, .. })
            | Expr::Index(syn::ExprIndex { expr: base, .. }) => undereference(base),
            Expr::MethodCall(call) => {
                if !is_among(
                    &call.method,
                    "min max checked_add checked_sub checked_mul div_euclid rem_euclid",
                ) {
                    undereference(&mut call.receiver);
                }
                if is_among(&call.method, BORROWING) {
                    unclone(&mut call.receiver);
                }
            }
            Expr::Reference(reference) if reference.mutability.is_none() => {
                match &mut *reference.expr {
                    Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr: inner, .. }) => {
                        *expr = take(inner)
                    }
                    other => unclone(other),
                }
            }
            Expr::Binary(syn::ExprBinary {
                op: BinOp::Eq(_) | BinOp::Ne(_), left, right, ..
            }) => [left, right].into_iter().for_each(|it| unclone(it)),
            Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr: inner, .. }) => {
                *expr = negated(take(inner))
            }
            Expr::Call(call)
                if name_of(&call.func).as_deref() == Some("Ok") && call.args.len() == 1 =>
            {
                *expr = succeeding(take(&mut call.args[0]));
            }
            Expr::If(choice) => {
                let is_empty = |expr: &Expr| {
                    is_unit(expr) || matches!(expr, Expr::Block(it) if it.block.stmts.is_empty())
                };
                choice.else_branch.take_if(|it| is_empty(&it.1));
                if let Some((_, otherwise)) = &mut choice.else_branch
                    && !matches!(**otherwise, Expr::If(_) | Expr::Block(_))
                {
                    **otherwise = block_of([Stmt::Expr(take(otherwise), None)].into());
                }
            }
            _ => {}
        }
        if let Some(block) = plain_block(expr) {
            flatten(block);
            if let [Stmt::Expr(only, None)] = &mut block.stmts[..] {
                *expr = take(only);
            }
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        visit_mut::visit_block_mut(self, block);
        flatten(block);
    }
}

/// Dissolves the blocks in a block that need no scope of their own.
fn flatten(block: &mut Block) {
    let count = block.stmts.len();
    for (at, mut stmt) in mem::take(&mut block.stmts).into_iter().enumerate() {
        let Stmt::Expr(expr, semicolon) = &mut stmt else {
            block.stmts.push(stmt);
            continue;
        };
        let is_tail = at + 1 == count && semicolon.is_none();
        let has_scope = |inner: &Block| inner.stmts.iter().any(|it| matches!(it, Stmt::Local(_)));
        if let Some(inner) = plain_block(expr).filter(|inner| at + 1 == count || !has_scope(inner))
        {
            if let Some(Stmt::Expr(_, semicolon)) = inner.stmts.last_mut().filter(|_| !is_tail) {
                *semicolon = Some(Default::default());
            }
            block.stmts.append(&mut inner.stmts);
        } else if !is_unit(expr) && !matches!(expr, Expr::Verbatim(it) if it.is_empty()) {
            // What was a block may now be an expression that needs its semicolon.
            *semicolon = (!is_tail).then(Default::default);
            block.stmts.push(stmt);
        }
    }
    for stmt in block.stmts.iter_mut().rev().skip(1) {
        if let Stmt::Expr(
            Expr::If(_) | Expr::Match(_) | Expr::ForLoop(_) | Expr::While(_) | Expr::Block(_),
            semicolon,
        ) = stmt
        {
            *semicolon = None;
        }
    }
    if let [.., Stmt::Local(local), Stmt::Expr(tail, None)] = &mut block.stmts[..]
        && let (Pat::Ident(name), Some(init)) = (&local.pat, &mut local.init)
        && name_of(tail).is_some_and(|tail| name.ident == tail)
    {
        let value = take(&mut init.expr);
        block.stmts.truncate(block.stmts.len() - 2);
        block.stmts.push(Stmt::Expr(value, None));
        flatten(block);
    }
}

/// The variables that some code mentions, and those that it changes.
#[derive(Default)]
struct Mentions {
    read: BTreeSet<String>,
    changed: BTreeSet<String>,
}

impl Mentions {
    /// Marks what a pattern declares and nothing uses, and forgets those names.
    fn declare(&mut self, pattern: &mut Pat) {
        struct Declared<'m>(&'m mut Mentions);
        impl VisitMut for Declared<'_> {
            fn visit_pat_ident_mut(&mut self, pattern: &mut syn::PatIdent) {
                let name = pattern.ident.to_string();
                let (is_read, is_changed) =
                    (self.0.read.remove(&name), self.0.changed.remove(&name));
                pattern.mutability.take_if(|_| !is_changed);
                if !is_read && name.starts_with(char::is_lowercase) {
                    pattern.ident = syn::Ident::new(&format!("_{name}"), pattern.ident.span());
                }
            }
        }
        Declared(self).visit_pat_mut(pattern);
    }

    /// Runs `visit` for a scope that `patterns` open.
    fn within<'p>(
        &mut self,
        patterns: impl IntoIterator<Item = &'p mut Pat>,
        visit: impl FnOnce(&mut Self),
    ) {
        let mut inner = Self::default();
        visit(&mut inner);
        patterns.into_iter().for_each(|pattern| inner.declare(pattern));
        self.read.append(&mut inner.read);
        self.changed.append(&mut inner.changed);
    }

    /// The same for the body of an `if` or a `while`, whose condition may be a `let`.
    fn conditional(&mut self, condition: &mut Expr, body: &mut Block) {
        let pattern =
            if let Expr::Let(binding) = condition { Some(&mut *binding.pat) } else { None };
        self.within(pattern, |inner| inner.visit_block_mut(body));
        self.visit_expr_mut(condition);
    }
}

/// Whether an expression does nothing but give a value.
fn is_pure(expr: &Expr) -> bool {
    struct Tries(bool);
    impl Visit<'_> for Tries {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= matches!(expr, Expr::Try(_));
            visit::visit_expr(self, expr);
        }
    }
    let mut tries = Tries(false);
    tries.visit_expr(expr);
    !tries.0
        || matches!(expr, Expr::Closure(_))
        || matches!(expr, Expr::MethodCall(call) if call.method == "assume")
}

impl VisitMut for Mentions {
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.within([], |inner| {
            for mut stmt in mem::take(&mut block.stmts).into_iter().rev() {
                if let Stmt::Local(local) = &mut stmt {
                    let name = if let Pat::Ident(it) = &local.pat {
                        it.ident.to_string()
                    } else {
                        String::new()
                    };
                    let is_spare = !mem::take(&mut local.attrs).is_empty()
                        || local.init.as_ref().is_some_and(|it| is_pure(&it.expr));
                    if !name.is_empty() && is_spare && !inner.read.contains(&name) {
                        continue;
                    }
                    inner.declare(&mut local.pat);
                }
                inner.visit_stmt_mut(&mut stmt);
                block.stmts.push(stmt);
            }
            block.stmts.reverse();
        });
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.read.extend(name_of(expr));
        self.changed.extend(match expr {
            Expr::Assign(syn::ExprAssign { left, .. }) => name_of(left),
            Expr::Binary(syn::ExprBinary {
                left,
                op: BinOp::AddAssign(_) | BinOp::BitOrAssign(_),
                ..
            }) => name_of(left),
            Expr::Reference(syn::ExprReference { mutability: Some(_), expr, .. }) => name_of(expr),
            Expr::MethodCall(call) if is_among(&call.method, CHANGING) => name_of(&call.receiver),
            _ => None,
        });
        crate::stack::deeper(|| match expr {
            Expr::Closure(closure) => {
                self.within(&mut closure.inputs, |inner| inner.visit_expr_mut(&mut closure.body))
            }
            Expr::ForLoop(each) => {
                self.within([&mut *each.pat], |inner| inner.visit_block_mut(&mut each.body));
                self.visit_expr_mut(&mut each.expr);
            }
            Expr::While(repeated) => self.conditional(&mut repeated.cond, &mut repeated.body),
            Expr::If(choice) => {
                self.conditional(&mut choice.cond, &mut choice.then_branch);
                choice.else_branch.iter_mut().for_each(|it| self.visit_expr_mut(&mut it.1));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        });
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.within([&mut arm.pat], |inner| inner.visit_expr_mut(&mut arm.body));
    }
}

struct Variables;

impl VisitMut for Variables {
    fn visit_item_fn_mut(&mut self, function: &mut syn::ItemFn) {
        let inputs = function.sig.inputs.iter_mut();
        let patterns = inputs.filter_map(|it| {
            if let syn::FnArg::Typed(it) = it { Some(&mut *it.pat) } else { None }
        });
        Mentions::default().within(patterns, |inner| inner.visit_block_mut(&mut function.block));
    }
}

/// Puts back the parentheses that help a reader, and names a function in the place of a closure
/// that only calls it.
struct Clarify;

impl VisitMut for Clarify {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        crate::stack::deeper(|| visit_mut::visit_expr_mut(self, expr));
        match expr {
            Expr::Binary(outer)
                if matches!(
                    outer.op,
                    BinOp::BitAnd(_)
                        | BinOp::BitOr(_)
                        | BinOp::BitXor(_)
                        | BinOp::Shl(_)
                        | BinOp::Shr(_)
                ) =>
            {
                let own = mem::discriminant(&outer.op);
                for side in [&mut outer.left, &mut outer.right] {
                    if matches!(&**side, Expr::Binary(inner) if mem::discriminant(&inner.op) != own)
                    {
                        **side = Expr::Paren(syn::ExprParen {
                            attrs: Vec::new(),
                            paren_token: Default::default(),
                            expr: Box::new(take(side)),
                        });
                    }
                }
            }
            Expr::Closure(closure) => {
                if let (Expr::Call(call), [Pat::Ident(only)]) =
                    (&mut *closure.body, &Vec::from_iter(&closure.inputs)[..])
                    && matches!(&Vec::from_iter(&call.args)[..], [argument] if name_of(argument).is_some_and(|it| only.ident == it))
                {
                    *expr = take(&mut call.func);
                }
            }
            _ => {}
        }
    }
}
