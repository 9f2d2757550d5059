//! Lowering blocks.

use super::expr::Value;
use super::{Block, Dependency, LocalId, Lowerer, Place};
use crate::compile::append;
use crate::compile::error::Checked;
use crate::compile::ir::{self, Form, VarId};
use crate::program::{
    At, Item, ItemId, Leaf, Node, NodeId, Purpose, Role, Rows, Shape, Timing, Window,
};
use alloc::vec::Vec;

/// A derived field whose expression is still to be lowered.
pub(super) struct Derived {
    var: VarId,
    local: LocalId,
    place: Place,
    /// What the variables that it reads stood for there. Their rule may be lowered again meanwhile.
    bound: Vec<Option<LocalId>>,
}

pub(super) const BLANK_ITEM: Item = Item {
    node: NodeId::new(0),
    name: 0,
    slot: None,
    role: Role::Unit,
    timing: Timing::Early,
    container: 0,
    checksum: false,
    is_list: false,
    wanted_ahead: false,
    measures: false,
    settles: Rows::EMPTY,
    captures: Rows::EMPTY,
    hints: Rows::EMPTY,
};

impl Lowerer<'_> {
    /// Starts a block of the items `vars`, and gives their rows. Their locals are the last.
    pub(super) fn open_block(
        &mut self,
        vars: impl Iterator<Item = VarId>,
        place: Place,
    ) -> Rows<Item> {
        let (start, first) = (self.tick(), self.out.items.len());
        self.blocks.push(Block { start, parent: place.parent });
        for var in vars {
            let (local, name) = (self.local(var, place), self.ir[var].name);
            self.locals[local].item =
                Some((self.blocks.len() - 1, ItemId::new(self.out.items.len())));
            self.out.sources.item_places.push(self.place_of(self.ir[var].span));
            append(&mut self.out.items, [Item { name, ..BLANK_ITEM }]);
        }
        Rows::new(first, self.out.items.len() - first)
    }

    /// Fills in the item `local`, whose node `lower` gives.
    pub(super) fn fill_item(
        &mut self,
        local: LocalId,
        role: Role,
        place: Place,
        lower: impl FnOnce(&mut Self, Place) -> Checked<NodeId>,
    ) -> Checked<()> {
        let (start, before) = (self.tick(), self.reads.len());
        self.locals[local].start = start;
        let node = lower(self, Place { parent: Some(local), ..place })?;
        (self.locals[local].end, self.locals[local].reads) =
            (self.tick(), before..self.reads.len());
        if let Some(item) = self.item_mut(local) {
            (item.node, item.role, item.container) = (node, role, place.container);
        }
        Ok(())
    }

    /// Fills in the item `local` as a `let`.
    pub(super) fn fill_let(&mut self, local: LocalId, value: &Value, place: Place) -> Checked<()> {
        let span = self.locals[local].span;
        self.fill_item(local, Role::Let(value.expr), place, |this, _| {
            Ok(this.node(Node::Leaf(Leaf::Empty), span))
        })?;
        self.flow(value, local);
        self.locals[local].unsettled = self.is_unsettled(value);
        self.depend(local, self.reads[value.reads.clone()].to_vec());
        Ok(())
    }

    /// Notes what a derived field or a `let` is computed from.
    fn depend(&mut self, local: LocalId, dependencies: Vec<Dependency>) {
        let checksum = dependencies.iter().any(|&dependency| match dependency {
            Dependency::Value(other, _) => {
                self.item(other).is_some_and(|item| item.checksum && !item.is_derived())
            }
            other => matches!(other, Dependency::Checksum),
        });
        self.locals[local].dependencies = dependencies;
        self.slot(local);
        if let Some(item) = self.item_mut(local) {
            item.checksum = checksum;
        }
    }

    pub(super) fn block(
        &mut self,
        items: &[ir::Item],
        shape: Shape,
        outer: Place,
    ) -> Checked<Node> {
        let first = self.locals.len();
        let rows = self.open_block(items.iter().map(|item| item.var), outer);
        if let Some((holder, item)) = outer.holder.zip(items.first()) {
            self.locals[holder].members = Some((item.var, first));
        }
        let is_blank = |item: &ir::Item| {
            matches!(self.ir[item.format].form, Form::Leaf(Leaf::Empty | Leaf::End | Leaf::Warn(_)))
        };
        let last = items.iter().rposition(|item| !is_blank(item));
        for (index, &ir::Item { var, format, container }) in items.iter().enumerate() {
            let (local, &ir::Var { role, value, entered, .. }) = (first + index, &self.ir[var]);
            // A pointer's own target is the one that is asked for.
            let target = self.ir[var]
                .has_place
                .then(|| outer.target.unwrap_or_else(|| self.frame.new_slot()));
            self.locals[local].place = target;
            let place = Place {
                target,
                holder: entered.then_some(local),
                spine: outer.spine && index + 1 == items.len(),
                last: outer.last && last == Some(index),
                container,
                ..outer
            };
            let role = match (role, value) {
                (ir::Role::Let, Some(value)) if self.ir[var].on_request => {
                    self.fill_item(local, Role::Layout, place, |this, place| {
                        this.on_request(value, place)
                    })?;
                    continue;
                }
                (ir::Role::Let, Some(value)) => {
                    let value = self.value(value, place)?;
                    self.fill_let(local, &value, place)?;
                    continue;
                }
                (ir::Role::Field, _) => Role::Field,
                (ir::Role::Layout, _) => Role::Layout,
                // A derived field gets its role with its expression.
                _ => Role::Unit,
            };
            self.fill_item(local, role, place, |this, place| this.format(format, place))?;
            if value.is_some() {
                let bound =
                    self.ir[var].reads.iter().map(|read| self.bound[read.index()]).collect();
                self.frame.derived.push(Derived { var, local, place, bound });
                self.slot(local);
            }
        }
        Ok(Node::Block { items: rows, shape })
    }

    /// `view(expression)`, as the view of no bytes that gives it.
    fn on_request(&mut self, value: ir::ExprId, place: Place) -> Checked<NodeId> {
        let (span, value) = (self.ir[value].span, self.expr(value, place)?);
        let inner = self.node(Node::Leaf(Leaf::Empty), span);
        let inner = self.node(Node::Const { inner, value }, span);
        let purpose = Purpose::Computed;
        let at = At {
            offset: value,
            within: None,
            last: false,
            purpose,
            order: 0,
            align: 0,
            place: None,
        };
        Ok(self.node(Node::Window { window: Window::At(at), inner }, span))
    }

    pub(super) fn derive(&mut self, Derived { var, local, place, bound }: Derived) -> Checked<()> {
        let &ir::Var { role, value: Some(value), ref reads, .. } = &self.ir[var] else {
            return Ok(());
        };
        reads.iter().zip(bound).for_each(|(&read, local)| self.bind(read, local));
        let (before, expr) = (self.reads.len(), self.expr(value, place)?);
        let is_list = self.locals[local].kinds & ir::LIST != 0;
        if let Some(item) = self.item_mut(local) {
            item.is_list = is_list;
            item.role =
                if role == ir::Role::Lenient { Role::Lenient(expr) } else { Role::Derived(expr) };
        }
        let dependencies = self.reads.split_off(before);
        self.depend(local, dependencies);
        Ok(())
    }
}
