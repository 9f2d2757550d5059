//! The values of expressions, and the parts of containers.

use super::{Chars, Makes, Origin, Set, Sets};
use crate::emit::model::ranges::{self, OFFSETS, SIZES, overlap};
use crate::program::*;
use crate::value::cell::{Cell, Kind, OTHER_BITS};
use crate::wire::checksum::Checksum;
use alloc::vec::Vec;

/// How often an expression's integers may grow before they are taken to be any.
const MAX_GROWTH: u8 = 6;

impl<'f> Sets<'f> {
    pub fn makes(&self, origin: Origin) -> Makes {
        let tables = self.tree.tables;
        match origin {
            Origin::Node(id) => match *tables.node(id) {
                Node::Repeat(it) if tables.repeats[it.index()].collect == Collect::Dict => {
                    Makes::Dict
                }
                Node::Repeat(_) => Makes::List,
                Node::Flags { .. } => Makes::Flags,
                Node::Block { shape: Shape::Pair, .. } => Makes::Entry,
                Node::Block { shape: Shape::Tag, .. } => Makes::Tag,
                _ => Makes::Record,
            },
            Origin::Expr(id) if matches!(tables.expr(id), Expr::Build(Kind::Record, _)) => {
                Makes::Record
            }
            Origin::Expr(_) | Origin::AnyList => Makes::List,
            Origin::AnyDict => Makes::Dict,
            Origin::AnyEntry => Makes::Entry,
            Origin::AnyTag => Makes::Tag,
        }
    }

    /// The names of a record's fields and their values.
    pub fn fields(&self, origin: Origin) -> Vec<(&'f str, Set)> {
        let (tables, name) = (self.tree.tables, |name| self.tree.name(name));
        match origin {
            Origin::Node(id) => match *tables.node(id) {
                Node::Block { items, .. } => {
                    let fields = items.of(tables.items).iter().filter(|item| item.is_field());
                    fields.map(|item| (name(item.name), self.node(item.node).clone())).collect()
                }
                Node::Flags { inner, flags } => {
                    let flag = |flag: &Flag| (name(flag.name), Set::of_constant(Cell::bool(true)));
                    let bits = self.node(inner).int.filter(|range| range.0 >= 0);
                    let other = Set::of_ints((0, bits.map_or(u64::MAX.into(), |range| range.1)));
                    flags
                        .of(tables.flags)
                        .iter()
                        .map(flag)
                        .chain([(name(OTHER_BITS), other)])
                        .collect()
                }
                _ => Vec::new(),
            },
            Origin::Expr(id) => match *tables.expr(id) {
                Expr::Build(Kind::Record, members) => {
                    let members = members.of(tables.members).iter();
                    members.map(|&(own, expr)| (name(own), self.expr(expr).clone())).collect()
                }
                _ => Vec::new(),
            },
            Origin::AnyEntry => ["key", "value"].map(|name| (name, Set::any())).into(),
            Origin::AnyTag => ["tag", "value"].map(|name| (name, Set::any())).into(),
            Origin::AnyList | Origin::AnyDict => Vec::new(),
        }
    }

    /// The items of a list, or the entries of a dict.
    pub fn items(&self, origin: Origin) -> Set {
        self.items_among([origin])
    }

    fn items_among(&self, origins: impl IntoIterator<Item = Origin>) -> Set {
        let (tables, mut items) = (self.tree.tables, Set::default());
        let (mut waiting, mut seen) = (Vec::from_iter(origins), Vec::new());
        while let Some(origin) = waiting.pop() {
            if seen.contains(&origin) {
                continue;
            }
            seen.push(origin);
            let mut lists = |id| {
                waiting.extend(
                    self.expr(id).origins.iter().filter(|&&it| self.makes(it) == Makes::List),
                )
            };
            match origin {
                Origin::Node(id) => {
                    if let Node::Repeat(repeat) = *tables.node(id) {
                        items.add(self.node(tables.repeats[repeat.index()].item));
                    }
                }
                Origin::Expr(id) => match *tables.expr(id) {
                    Expr::Build(Kind::List, rows) => {
                        rows.of(tables.members).iter().for_each(|it| items.add(self.expr(it.1)))
                    }
                    Expr::Over(over) => items.add(self.expr(over.body)),
                    Expr::Slice { whole, .. } => lists(whole),
                    Expr::Binary(_, left, right) => [left, right].into_iter().for_each(lists),
                    _ => {}
                },
                Origin::AnyList => items.add(&Set::any()),
                Origin::AnyDict => items.add(&Set::of_origin(Origin::AnyEntry)),
                Origin::AnyEntry | Origin::AnyTag => {}
            }
        }
        items
    }

    /// What `each` and its kin see of `whole`.
    fn parts(&self, whole: &Set) -> Set {
        let fields = whole.origins.iter().flat_map(|&origin| self.fields(origin));
        let bytes = Set::of_ints(whole.bytes.map(|_| (0, 255)));
        Set::union(
            fields
                .map(|field| field.1)
                .chain([bytes, self.items_among(whole.origins.iter().copied())]),
        )
    }

    /// The values under the key `name`, or under any.
    fn member(&self, whole: &Set, name: Option<&str>) -> Set {
        let dicts = whole.origins.iter().copied().filter(|&it| self.makes(it) == Makes::Dict);
        let entries = self.items_among(dicts).origins.into_iter().flat_map(|it| self.fields(it));
        let fields = whole.origins.iter().flat_map(|&origin| self.fields(origin));
        let fields = fields.filter(|field| name.is_none_or(|name| name == field.0));
        Set::union(fields.chain(entries.filter(|field| field.0 == "value")).map(|field| field.1))
    }

    pub(super) fn update_expr(&mut self, id: ExprId, frame: NodeId) {
        if let Expr::Over(Over { gives, list, it, index, body }) = *self.tree.tables.expr(id) {
            self.bind(frame, it, self.parts(self.expr(list)));
            self.bind(frame, index, Set::of_ints(SIZES));
            if let Gives::Fold { state, start } = gives {
                self.bind(frame, state, Set::union([self.expr(start), self.expr(body)]));
            }
        }
        let mut set = self.of_expr(id, frame).with(self.expr(id));
        let old = &self.exprs[id.index()];
        if set.int != old.int {
            self.growth[id.index()] = self.growth[id.index()].saturating_add(1);
            if self.growth[id.index()] > MAX_GROWTH {
                let natural = set.int.is_some_and(|range| range.0 >= 0);
                set.add(&Set::of_ints(if natural { (0, ANY_INT.1) } else { ANY_INT }));
            }
        }
        self.has_grown |= set != *old;
        self.exprs[id.index()] = set;
    }

    fn of_expr(&self, id: ExprId, frame: NodeId) -> Set {
        let (tables, own) = (self.tree.tables, || Set::of_origin(Origin::Expr(id)));
        let slot = |slot| self.slots.get(&(frame, slot)).cloned().unwrap_or_default();
        let bytes = || Set { bytes: Some(Chars::COMPUTED), ..Set::default() };
        match *tables.expr(id) {
            Expr::Const(constant) => Set::of_constant(constant),
            Expr::Slot(own) => slot(own),
            Expr::Size(..) | Expr::Remaining => Set::of_ints(SIZES),
            Expr::Offset(_) | Expr::Here | Expr::Item { .. } => Set::of_ints(OFFSETS),
            Expr::Member(whole, name) => self.member(self.expr(whole), Some(self.tree.name(name))),
            Expr::Unary(operator, operand) => of_unary(operator, self.expr(operand)),
            Expr::Binary(operator, left, right) => {
                self.of_binary(id, operator, self.expr(left), self.expr(right))
            }
            Expr::If(_, yes, no) => Set::union([self.expr(yes), self.expr(no)]),
            Expr::Over(Over { gives, it, body, .. }) => match gives {
                Gives::Count => Set::of_ints(SIZES),
                Gives::Each => own(),
                Gives::Total => {
                    Set { float: self.expr(body).float.min(1) * 8, ..Set::of_ints(ANY_INT) }
                }
                Gives::Find => Set { null: true, ..slot(it) },
                Gives::Fold { state, .. } => slot(state),
            },
            Expr::Slice { whole, .. } => {
                self.expr(whole).strings().with(&self.if_list(id, self.expr(whole)))
            }
            Expr::Stored(name, labels) => {
                let stored = labels.of(tables.labels).iter().map(|it| Set::of_constant(it.stored));
                let mut others = self.expr(name).clone();
                for label in labels.of(tables.labels) {
                    others.names.remove(&(label.text.a, label.text.b));
                }
                Set::union(stored).with(&others)
            }
            Expr::Checksum(checksum, _) => Set::of_ints((0, Self::most_of(checksum).into())),
            Expr::Bytes(..) | Expr::Encode(..) | Expr::Window => bytes(),
            Expr::Extern(..) => Set::any(),
            Expr::Build(..) => own(),
        }
    }

    /// The greatest result of a checksum.
    pub fn most_of(checksum: Checksum) -> u64 {
        match checksum {
            Checksum::Crc(crc) => u64::MAX >> (64 - crc.width()),
            Checksum::Adler32 => u32::MAX.into(),
            Checksum::Inet => u16::MAX.into(),
            Checksum::Sum => u64::MAX,
            Checksum::Sum8 | Checksum::Xor8 => u8::MAX.into(),
        }
    }

    fn if_list(&self, id: ExprId, operand: &Set) -> Set {
        let is_list = operand.origins.iter().any(|&origin| self.makes(origin) == Makes::List);
        if is_list { Set::of_origin(Origin::Expr(id)) } else { Set::default() }
    }

    fn of_binary(&self, id: ExprId, operator: Binary, left: &Set, right: &Set) -> Set {
        use Binary::*;
        let ints = left.int.zip(right.int).and_then(|(a, b)| ranges::of_binary(operator, a, b));
        let ints = Set::of_ints(ints.and_then(|range| overlap(range, ANY_INT)));
        let numbers = Set { float: (left.float | right.float).min(1) * 8, ..ints.clone() };
        match operator {
            Equal | NotEqual | Less | LessOrEqual | Has | StartsWith | EndsWith | In => {
                Set { bool: true, ..Set::default() }
            }
            Occurrences => Set::of_ints(SIZES),
            Add => numbers.with(&left.strings()).with(&self.if_list(id, left)),
            Subtract | Multiply | Divide | Min | Max => numbers,
            Remainder | ShiftLeft | ShiftRight => ints,
            And | Or => Set { bool: left.bool, ..ints },
            Xor => Set { bool: left.bool, bytes: left.strings().bytes, ..ints },
            Index => {
                let lists =
                    left.origins.iter().copied().filter(|&it| self.makes(it) == Makes::List);
                let text = left.has_text().then_some(Chars { max: 4, ..Chars::COMPUTED });
                let scalars = Set { text, ..Set::of_ints(left.bytes.map(|_| (0, 255))) };
                scalars.with(&self.items_among(lists)).with(&self.member(left, None))
            }
        }
    }
}

fn of_unary(operator: Unary, operand: &Set) -> Set {
    let text = |max| Set { text: Some(Chars { max, ..Chars::COMPUTED }), ..Set::default() };
    let ints = operand.int.and_then(|range| overlap(ranges::of_unary(operator, range)?, ANY_INT));
    match operator {
        Unary::Negate | Unary::Abs => Set { float: operand.float.min(1) * 8, ..Set::of_ints(ints) },
        Unary::Complement | Unary::Log2 => Set::of_ints(ints),
        Unary::Not | Unary::IsUtf8 => Set { bool: true, ..Set::default() },
        Unary::Len => Set::of_ints(SIZES),
        Unary::Earlier => Set { null: true, ..Set::of_ints(SIZES) },
        Unary::Ord => Set::of_ints((0, u32::from(char::MAX).into())),
        Unary::Round if operand.float > 0 => Set::of_ints(ANY_INT),
        Unary::Round => Set::of_ints(ints),
        Unary::Int => {
            let parsed =
                Set::of_ints((operand.has_text() || operand.bytes.is_some()).then_some(ANY_INT));
            let own = Set { big: operand.big, ..Set::of_ints(operand.int) };
            own.with(&parsed).with(&Set::of_ints(operand.bool.then_some((0, 1))))
        }
        Unary::Float => Set { float: 8, ..Set::default() },
        Unary::Chr => text(4),
        Unary::KindOf => text(6),
        Unary::Text if operand.is_plain() => text(40),
        Unary::Text => text(usize::MAX),
        Unary::Lower => operand.strings(),
        Unary::Bytes => Set { bytes: Some(Chars::COMPUTED), ..Set::default() },
    }
}
