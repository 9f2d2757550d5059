//! Lists of fixed items, left as bytes for a binding to read into an array.
//!
//! A million records of `{ b"\xAA", t: u32be, x: i16be }` need no cells. The list becomes
//! `{ "$rows": bytes(7 * count) }`, and its *layout* says where each number lies in a row and what
//! it must be. The binding checks that, and parses in the usual way if anything is wrong. For this
//! to give the usual value, nothing in the description may read the list but for its `len`.
//!
//! A layout is the size of a row, the least count, and for each column: its field (none for a mere
//! check, and empty in a list of numbers), offset, width, whether it is big-endian and signed, its
//! shift, bits, least and most, how it is read, and how many of it lie side by side.

use super::{Term, term};
use crate::compile::ir::*;
use crate::compile::{Map, Set};
use crate::program::{Binary, Collect, Leaf, Shape, Unary};
use crate::stack::deeper;
use crate::value::cell::Cell;
use crate::wire::int::{Int, bounds};
use alloc::{vec, vec::Vec};

pub(super) struct Replaced {
    pub item: FormatId,
    pub count: Option<usize>,
    pub layout: Term,
}

pub(super) fn constant_count(ir: &Description<'_>, count: Count) -> Option<usize> {
    match count {
        Count::Exactly(count) => ir.constant(count)?.as_int()?.try_into().ok(),
        Count::Free { .. } | Count::Prefixed(_) => None,
    }
}

#[derive(Clone)]
struct Column {
    name: Term,
    offset: usize,
    codec: Int,
    shift: u8,
    bits: u32,
    range: (i128, i128),
    reading: Term,
    count: Option<usize>,
}

/// The columns of one item, from its start up to `size`.
struct Layout<'a> {
    ir: &'a Description<'a>,
    columns: Vec<Column>,
    size: usize,
    /// Not all bytes are an item.
    checks: bool,
}

impl Layout<'_> {
    fn int(&self, id: ExprId) -> Option<i128> {
        self.ir.constant(id)?.as_int()
    }

    fn take(&mut self, codec: Int, reading: Term) -> Column {
        let (name, offset, bits) = (None::<usize>.into(), self.size, codec.bits());
        self.size += usize::from(codec.width);
        let range = bounds(bits, codec.signed);
        Column { name, offset, codec, shift: 0, bits, range, reading, count: None }
    }

    fn body(&self, mut id: FormatId) -> &Form {
        while let Form::Call { instance, recursive: false, ref args } = self.ir[id].form
            && args.is_empty()
        {
            id = self.ir[instance].body;
        }
        &self.ir[id].form
    }

    fn integer(&mut self, id: FormatId) -> Option<Column> {
        match *self.body(id) {
            Form::Leaf(Leaf::Int(codec)) => Some(self.take(codec, term!["int"])),
            Form::Leaf(Leaf::Bits { container, shift, count, signed }) => {
                self.size = self.size.checked_sub(container.width.into())?;
                let whole = self.take(Int { signed, ..container }, term!["int"]);
                Some(Column {
                    shift,
                    bits: count.into(),
                    range: bounds(count.into(), signed),
                    ..whole
                })
            }
            Form::Range { inner, lo, hi } => {
                let mut column = deeper(|| self.integer(inner))?;
                let (least, most) = column.range;
                column.range.0 = lo.map_or(Some(least), |lo| self.int(lo))?.max(least);
                column.range.1 = hi.map_or(Some(most), |hi| self.int(hi))?.min(most);
                self.checks = true;
                Some(column)
            }
            _ => None,
        }
    }

    fn number(&mut self, id: FormatId) -> Option<Column> {
        let (inner, reading) = match *self.body(id) {
            Form::Leaf(Leaf::Float(codec)) => {
                return Some(self.take(Int { signed: false, ..codec }, term!["float"]));
            }
            Form::Bool(inner) => (inner, term!["bool"]),
            Form::Scaled { inner, step, offset, decimals } => {
                // Larger numbers need more care than one division, as `Scale::value` says.
                let (step, offset, column) =
                    (self.int(step)?, self.int(offset)?, self.integer(inner)?);
                let most = step.abs().checked_mul(1 << column.bits)?.checked_add(offset.abs())?;
                let reading = term!["scaled", step, offset, usize::from(decimals)];
                return (most < 1 << 53 && decimals <= 22).then_some(Column { reading, ..column });
            }
            _ => return self.integer(id),
        };
        Some(Column { reading, ..self.integer(inner)? })
    }

    fn field(&mut self, id: FormatId) -> Option<Column> {
        const BYTE: Int = Int { width: 1, signed: false, big: false };
        let (first, count) = match *self.body(id) {
            Form::Enum { inner, open, .. } => {
                self.checks |= !open;
                return Some(Column { reading: term!["enum"], ..self.integer(inner)? });
            }
            Form::Window { window: Window::Sized(size), inner }
                if matches!(self.ir[inner].form, Form::Leaf(Leaf::Bytes)) =>
            {
                let count = self.int(size)?.try_into().ok()?;
                (self.take(BYTE, term!["bytes"]), count)
            }
            Form::Repeat(ref repeat) if is_plain(repeat) => {
                let (item, count) = (repeat.item, constant_count(self.ir, repeat.count)?);
                (self.number(item)?, count)
            }
            _ => return self.number(id),
        };
        self.size = first.offset
            + Some(count).filter(|count| (1..1 << 16).contains(count))?
                * usize::from(first.codec.width);
        Some(Column { count: Some(count), ..first })
    }

    /// An item of a block that is not in the value.
    fn unit(&mut self, id: FormatId) -> Option<()> {
        match *self.body(id) {
            Form::Leaf(Leaf::Container(codec)) => self.size += usize::from(codec.width),
            Form::Pad { size, align: false, .. } => {
                self.size += usize::from(u16::try_from(self.int(size)?).ok()?)
            }
            Form::Skip { inner, .. } => {
                self.number(inner).map(|column| self.columns.push(column))?
            }
            Form::Leaf(Leaf::Literal(text)) => {
                for piece in text.of(&self.ir.constants.pool).chunks(4) {
                    let codec = Int { width: piece.len() as u8, signed: false, big: false };
                    let (column, only) = (self.take(codec, term!["int"]), codec.read(piece).into());
                    self.columns.push(Column { range: (only, only), ..column });
                    self.checks = true;
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn item(&mut self, id: FormatId) -> Option<()> {
        let Form::Block { items, shape: Shape::Record(1..) } = self.body(id).clone() else {
            return self.number(id).map(|it| self.columns.push(Column { name: "".into(), ..it }));
        };
        for Item { var, format, .. } in items {
            let Var { name, role, value, .. } = self.ir[var];
            let column = match role {
                Role::Field => {
                    let name = self.ir.constants.names[usize::from(name)].into();
                    Column { name, ..self.field(format)? }
                }
                Role::Derived => {
                    let (only, column) = (self.int(value?)?, self.integer(format)?);
                    self.checks = true;
                    Column { range: (column.range.0.max(only), column.range.1.min(only)), ..column }
                }
                Role::Unit | Role::Layout => {
                    self.unit(format)?;
                    continue;
                }
                _ => return None,
            };
            self.columns.push(column);
        }
        Some(())
    }
}

fn is_plain(repeat: &Repeat) -> bool {
    matches!(repeat, Repeat { collect: Collect::List, separator: None, it: None, state: None, .. })
}

/// How a format is reached from the entry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Reach {
    /// If it fails, so does the whole.
    Always,
    /// Within something that may be tried and given up.
    Tried,
    /// The description reads its value, or drops it.
    Read,
}

struct Survey<'a> {
    ir: &'a Description<'a>,
    reached: Map<FormatId, Reach>,
    /// The variables whose values are read, and the `len` expressions of each.
    read: Set<VarId>,
    measured: Map<VarId, Vec<ExprId>>,
    /// The `len` expressions of each list.
    lengths: Map<FormatId, Vec<ExprId>>,
}

impl<'a> Survey<'a> {
    fn of(ir: &'a Description<'a>) -> Self {
        let (reached, read, measured, lengths) = Default::default();
        let mut survey = Self { ir, reached, read, measured, lengths };
        let var = |id: ExprId| {
            if let Expr::Var(path) = &ir[id].form { path.last().copied() } else { None }
        };
        let (all, mut operands) = ((0..ir.exprs.len()).map(ExprId::new), Set::default());
        for id in all.clone() {
            if let Expr::Unary(Unary::Len, operand) = ir[id].form
                && let Some(var) = var(operand)
            {
                survey.measured.entry(var).or_default().push(id);
                operands.insert(operand);
            }
        }
        survey.read.extend(all.filter(|id| !operands.contains(id)).filter_map(var));
        survey.visit(ir.entry, Reach::Always);
        survey
    }

    /// The repetition that a format just is.
    fn list(&self, id: FormatId) -> Option<FormatId> {
        match self.ir[id].form {
            Form::Repeat(_) => Some(id),
            Form::Window { inner, .. } => deeper(|| self.list(inner)),
            Form::Call { instance, recursive: false, .. } => {
                deeper(|| self.list(self.ir[instance].body))
            }
            _ => None,
        }
    }

    fn is_kept(&mut self, Item { var, format, .. }: Item) -> bool {
        let lengths = self.measured.remove(&var);
        let is_unread = match (lengths, self.list(format)) {
            (Some(lengths), Some(list)) => {
                self.lengths.entry(list).or_default().extend(lengths);
                true
            }
            (lengths, _) => lengths.is_none(),
        };
        if !is_unread {
            self.read.insert(var);
        }
        self.ir[var].role == Role::Field && !self.ir[var].has_aside && !self.read.contains(&var)
    }

    fn visit(&mut self, id: FormatId, reach: Reach) {
        if self.reached.get(&id).is_some_and(|&known| known >= reach) {
            return;
        }
        self.reached.insert(id, reach);
        let (ir, tried, read) = (self.ir, reach.max(Reach::Tried), Reach::Read);
        let parts = match ir[id].form {
            Form::Block { ref items, shape } => {
                let mut is_kept = |item| self.is_kept(item) && shape != Shape::Unit;
                items
                    .iter()
                    .map(|&item| (item.format, if is_kept(item) { reach } else { read }))
                    .collect()
            }
            Form::Repeat(ref repeat) => {
                let is_kept =
                    repeat.it.is_none() && matches!(repeat.collect, Collect::List | Collect::Dict);
                let others = repeat.separator.into_iter().map(|part| (part, read));
                others.chain([(repeat.item, if is_kept { tried } else { read })]).collect()
            }
            Form::Choice(ref all) => all.iter().map(|it| (it.format, tried)).collect(),
            Form::Match { ref arms, .. } => arms.iter().map(|arm| (arm.format, reach)).collect(),
            Form::Call { instance, .. } => vec![(ir[instance].body, reach)],
            Form::Window { window: Window::Via { source, .. }, inner } => {
                vec![(source, read), (inner, reach)]
            }
            Form::Window { window: Window::At { .. }, inner } => vec![(inner, tried)],
            Form::Window { inner, .. } => vec![(inner, reach)],
            Form::Leaf(_) | Form::Echo(_) | Form::Pad { .. } | Form::BitRun { .. } => vec![],
            Form::Anchor(inner) | Form::Bool(inner) | Form::OrEnd(inner) => vec![(inner, read)],
            Form::Scaled { inner, .. } | Form::Const { inner, .. } => vec![(inner, read)],
            Form::Enum { inner, .. } | Form::Flags { inner, .. } => vec![(inner, read)],
            Form::Range { inner, .. } | Form::Where { inner, .. } => vec![(inner, read)],
            Form::Map { inner, .. } | Form::Skip { inner, .. } => vec![(inner, read)],
            Form::Peek { inner, .. } => vec![(inner, read)],
        };
        parts.into_iter().for_each(|(part, reach)| deeper(|| self.visit(part, reach)));
    }

    /// The size of a row and the layout, if the format is a list that can be left as bytes.
    fn layout(&self, id: FormatId) -> Option<(usize, Replaced)> {
        let (Form::Repeat(repeat), reach) = (&self.ir[id].form, *self.reached.get(&id)?) else {
            return None;
        };
        let mut layout = Layout { ir: self.ir, columns: Vec::new(), size: 0, checks: false };
        (reach != Reach::Read && is_plain(repeat)).then(|| layout.item(repeat.item))??;
        let least = match repeat.count {
            // Taking rows that the list would have stopped at could make another alternative win.
            Count::Free { .. } if layout.checks && reach == Reach::Tried => return None,
            Count::Free { min, .. } => min as usize,
            Count::Exactly(_) | Count::Prefixed(_) => 0,
        };
        let column = |Column { name, offset, codec, shift, bits, range, reading, count }| {
            let [width, shift, bits] = [codec.width.into(), shift.into(), bits as usize];
            term![
                name,
                offset,
                width,
                codec.big,
                codec.signed,
                shift,
                bits,
                range.0,
                range.1,
                reading,
                count
            ]
        };
        let columns: Vec<_> = layout.columns.into_iter().map(column).collect();
        Some((
            layout.size,
            Replaced {
                item: repeat.item,
                count: constant_count(self.ir, repeat.count),
                layout: term![layout.size, least, columns],
            },
        ))
    }
}

/// Replaces each list that can be left as bytes, and gives what it was.
pub(super) fn replace_lists(ir: &mut Description<'_>) -> Map<FormatId, Replaced> {
    let survey = Survey::of(ir);
    let found =
        (0..ir.formats.len()).map(FormatId::new).filter_map(|id| Some((id, survey.layout(id)?)));
    let mut found: Vec<_> = found.collect();
    // An array within a row is a column of that row.
    let rows: Set<_> = found.iter().map(|(_, (_, list))| list.item).collect();
    let within = columns_of(ir, &rows);
    found.retain(|(id, _)| !within.contains(id));
    let Survey { mut lengths, .. } = survey;
    let replace = |(id, (size, list)): (FormatId, (usize, Replaced))| {
        let lengths = lengths.remove(&id).unwrap_or_default();
        Rewriter { span: ir[id].span, ir }.replace(id, size, &lengths).map(|()| (id, list))
    };
    found.into_iter().filter_map(replace).collect()
}

/// The formats that lie within `rows`.
fn columns_of(ir: &Description<'_>, rows: &Set<FormatId>) -> Set<FormatId> {
    let (mut all, mut pending) = (Set::default(), Vec::from_iter(rows.iter().copied()));
    while let Some(id) = pending.pop() {
        match ir[id].form {
            _ if !all.insert(id) => {}
            Form::Call { instance, .. } => pending.push(ir[instance].body),
            Form::Block { ref items, .. } => pending.extend(items.iter().map(|item| item.format)),
            _ => {}
        }
    }
    all
}

struct Rewriter<'a, 's> {
    ir: &'a mut Description<'s>,
    span: crate::program::sources::Span,
}

impl Rewriter<'_, '_> {
    fn expr(&mut self, form: Expr) -> ExprId {
        self.ir.exprs.push(Typed { form, ty: Type::of(INT), span: self.span });
        ExprId::new(self.ir.exprs.len() - 1)
    }

    fn by(&mut self, operator: Binary, left: ExprId, right: usize) -> Expr {
        Expr::Binary(operator, left, self.expr(Expr::Const(Cell::count(right))))
    }

    fn bytes(&mut self, form: Form) -> FormatId {
        self.ir.formats.push(Typed { form, ty: Type::of(BYTES), span: self.span });
        FormatId::new(self.ir.formats.len() - 1)
    }

    fn field(&mut self, name: &'static str, format: FormatId, like: VarId) -> Option<Item> {
        let (name, ty) = (self.ir.constants.name(name, self.span).ok()?, self.ir[format].ty);
        let var = Var { name, ty, role: Role::Field, mentioned: true, ..self.ir[like].clone() };
        self.ir.vars.push(var);
        Some(Item { var: VarId::new(self.ir.vars.len() - 1), format, container: 0 })
    }

    fn replace(&mut self, id: FormatId, size: usize, lengths: &[ExprId]) -> Option<()> {
        let Form::Repeat(ref repeat) = self.ir[id].form else { return None };
        let (Repeat { count, index, .. }, mut items) = (**repeat, Vec::new());
        let count = match count {
            Count::Exactly(count) => count,
            Count::Prefixed(number) => {
                items.push(self.field("$count", number, index)?);
                self.expr(Expr::Var([items[0].var].into()))
            }
            Count::Free { max, .. } => {
                let rest = self.expr(Expr::Remaining);
                let fitting = self.by(Binary::Divide, rest, size);
                let fitting = self.expr(fitting);
                let capped = self.by(Binary::Min, fitting, max as usize);
                self.expr(capped)
            }
        };
        let total = self.by(Binary::Multiply, count, size);
        let (window, inner) =
            (Window::Sized(self.expr(total)), self.bytes(Form::Leaf(Leaf::Bytes)));
        let rows = self.bytes(Form::Window { window, inner });
        let rows = self.field("$rows", rows, index)?;
        items.push(rows);
        for &length in lengths {
            let Expr::Unary(_, list) = self.ir[length].form else { continue };
            let bytes = self.expr(Expr::Member(list, self.ir[rows.var].name));
            let total = self.expr(Expr::Unary(Unary::Len, bytes));
            self.ir[length].form = self.by(Binary::Divide, total, size);
        }
        self.ir[id].form = Form::Block { shape: Shape::Record(items.len() as u16), items };
        Some(())
    }
}
