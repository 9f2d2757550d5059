//! Which parts of the engine a program needs, in any direction.

use crate::program::uses::*;
use crate::program::{
    Binary, Collect, Count, Expr, ExprId, Leaf, Node, NodeId, Purpose, Shape, Tables, Timing,
    Unary, Window,
};
use crate::value::cell::Kind;
use crate::wire::{checksum::Checksum, text::Encoding};

const fn when(condition: bool, parts: u64) -> u64 {
    if condition { parts } else { 0 }
}

pub(super) fn used_by(tables: &Tables<'_>) -> u64 {
    let has_floats = tables.nodes.iter().any(|node| {
        matches!(node, Node::Leaf(Leaf::Float(_) | Leaf::FloatText { .. }) | Node::Scaled { .. })
    }) || tables.exprs.iter().any(|expr| match expr {
        Expr::Const(cell) => cell.kind == Kind::Float,
        expr => matches!(expr, Expr::Unary(Unary::Float, _)),
    });
    let on_floats = when(has_floats, ARITHMETIC);
    let nodes = tables.nodes.iter().map(|node| of_node(tables, node, on_floats));
    let exprs = tables.exprs.iter().map(|expr| of_expr(tables, expr, on_floats));
    // The generator patches in what the printer computes ahead.
    let items = tables.items.iter().map(|item| {
        when(item.timing == Timing::Late, LATE)
            | when(!item.captures.is_empty(), FIX_UPS)
            | when(item.is_list, LISTS | FUNCTIONS | OPERATORS)
            | when(item.timing != Timing::Early, patching(tables, item.node))
    });
    let mut entries = core::iter::successors(Some(tables.node(tables.entry)), |node| match node {
        Node::Window { window: Window::TextFile { .. }, inner } => Some(tables.node(*inner)),
        _ => None,
    });
    let whole = when(!tables.proved, VERIFY)
        | when(!entries.any(|node| matches!(node, Node::Repeat(_))), PREAMBLE);
    let is_part = |id| tables.operands.contains(&id);
    let copies_bytes = (0..tables.exprs.len())
        .map(ExprId::new)
        .any(|id| matches!(tables.expr(id), Expr::Bytes(..)) && !is_part(id));
    let whole = whole | when(copies_bytes, LISTS | FUNCTIONS);
    nodes.chain(exprs).chain(items).fold(whole, |all, parts| all | parts)
}

/// For a field that is written after what follows it.
fn patching(tables: &Tables<'_>, node: NodeId) -> u64 {
    when(!tables.facts(node).fixed, SHIFT)
}

fn of_leaf(leaf: Leaf) -> u64 {
    match leaf {
        Leaf::Empty | Leaf::Int(_) | Leaf::Bytes | Leaf::Fail(_) => 0,
        Leaf::Warn(_) => WARN,
        Leaf::Container(_) | Leaf::Bits { .. } => BITS,
        Leaf::Float(_) => FLOAT,
        Leaf::Varint(_) => VARINT,
        Leaf::Digits(_) => DIGITS,
        Leaf::FloatText { .. } => FLOAT_TEXT,
        Leaf::Literal(_) => LITERAL,
        Leaf::Echo(_) => ECHO,
        Leaf::Caseless(_) => CASELESS,
        Leaf::BitRun { .. } | Leaf::BitCode(_) => BITSTREAM,
        Leaf::Bcd(_) => BCD,
        Leaf::Page(_) => PAGE,
        Leaf::Base64(_) => BASE64,
        Leaf::Deflate { .. } => DEFLATE,
        Leaf::Newline { .. } => NEWLINE,
        Leaf::Text(encoding) => {
            when(!matches!(encoding, Encoding::Utf8 | Encoding::Ascii), TRANSCODE)
        }
        Leaf::Chars { .. } => CHARS,
        Leaf::Pad { align, fill, .. } => PAD | when(align, ALIGN) | when(fill != 0, FILLED),
        Leaf::End => PEEK,
    }
}

fn of_node(tables: &Tables<'_>, node: &Node, on_floats: u64) -> u64 {
    match *node {
        Node::Leaf(leaf) => of_leaf(leaf),
        Node::Bool(_) => BOOL,
        Node::Window { window, .. } => match window {
            Window::Sized(_) => SIZED,
            Window::Prefixed(length) => PREFIXED | patching(tables, length),
            Window::Padded { .. } => PADDED,
            Window::Filled { .. } => FILLED,
            Window::Until { .. } => UNTIL,
            Window::Within(_) => CHARS,
            Window::Framed(_) => FRAMED,
            Window::Via(_) => VIA,
            Window::Region { gaps, .. } => REGION | when(gaps, TARGETS),
            Window::At(at) => REGION | TARGETS | when(at.purpose != Purpose::Value, LISTS),
            Window::Bitstream { .. } => BITSTREAM,
            Window::TextFile { .. } => TEXT_FILE | TRANSCODE,
        },
        Node::Block { shape, .. } => when(shape == Shape::Pair, DICT),
        Node::Repeat(index) => {
            let repeat = &tables.repeats[index.index()];
            let count =
                if let Count::Prefixed(count) = repeat.count { patching(tables, count) } else { 0 };
            count
                | when(repeat.collect == Collect::Dict, DICT)
                | when(repeat.collect.joins(), JOIN)
                | when(repeat.separator.is_some(), SEPARATOR)
                | when(repeat.index.or(repeat.spans).is_some(), LISTS)
                | when(repeat.it.is_some() || repeat.state.is_some(), STATE)
        }
        Node::Choice { .. } => CHOICE,
        // The printer tries each arm while the subject is unknown, which a proof rules out.
        Node::Match { .. } => MATCH | when(!tables.proved, CHOICE),
        Node::Call { .. } | Node::Deeper(_) => CALL,
        Node::Const { value, .. } => CONST | when(tables.constant(value).is_none(), FUNCTIONS),
        Node::Enum { .. } => ENUM,
        Node::Flags { .. } => FLAGS,
        Node::Range { .. } => RANGE | on_floats,
        Node::Where { .. } => WHERE,
        Node::Map { .. } => MAP | OPERATORS | on_floats,
        Node::Skip { .. } => SKIP,
        Node::Scaled { .. } => SCALED,
        Node::Anchor(_) => REGION,
        Node::Peek { .. } | Node::OrEnd(_) => PEEK,
    }
}

fn of_expr(tables: &Tables<'_>, expr: &Expr, on_floats: u64) -> u64 {
    match *expr {
        Expr::Const(_) | Expr::Slot(_) | Expr::Size(..) | Expr::Bytes(..) => 0,
        Expr::Window => LISTS,
        Expr::Offset(_) | Expr::Remaining | Expr::Here | Expr::Member(..) | Expr::Encode(..) => {
            FUNCTIONS
        }
        Expr::Over(_) => LISTS | FUNCTIONS | OPERATORS | on_floats,
        Expr::Extern(..) => LISTS | FUNCTIONS,
        Expr::Build(..) | Expr::Slice { .. } | Expr::Item { .. } => LISTS | FUNCTIONS,
        Expr::Stored(..)
        | Expr::Unary(Unary::Int | Unary::Text | Unary::Lower | Unary::Bytes, _) => {
            CONVERSIONS | OPERATORS | FUNCTIONS
        }
        Expr::Unary(Unary::Earlier, _) => REGION | TARGETS | OPERATORS,
        Expr::If(..) | Expr::Unary(Unary::Not | Unary::Len, _) => OPERATORS,
        Expr::Unary(Unary::Chr | Unary::Ord | Unary::IsUtf8 | Unary::KindOf, _) => {
            OPERATORS | FUNCTIONS
        }
        Expr::Unary(..) => OPERATORS | ARITHMETIC,
        Expr::Checksum(checksum, parts) => {
            let has_values = parts
                .of(tables.operands)
                .iter()
                .any(|&part| !matches!(tables.expr(part), Expr::Bytes(..)));
            when(has_values, FUNCTIONS)
                | if matches!(checksum, Checksum::Crc(_)) { CRC } else { SUMS }
        }
        Expr::Binary(operator, left, right) => {
            let numeric = is_number(tables, left) || is_number(tables, right);
            let scalar = numeric || tables.constant(left).or(tables.constant(right)).is_some();
            OPERATORS
                | match operator {
                    Binary::Equal | Binary::NotEqual => when(!scalar, FUNCTIONS),
                    Binary::Less | Binary::LessOrEqual => on_floats | when(!numeric, FUNCTIONS),
                    Binary::Add => on_floats | when(!numeric, FUNCTIONS) | when(!scalar, LISTS),
                    Binary::In => LISTS | FUNCTIONS,
                    Binary::Xor if !is_number(tables, left) => ARITHMETIC | LISTS | FUNCTIONS,
                    Binary::Subtract | Binary::Min | Binary::Max => on_floats,
                    Binary::And | Binary::Or | Binary::Xor => when(!numeric, ARITHMETIC),
                    Binary::Multiply
                    | Binary::Divide
                    | Binary::Remainder
                    | Binary::ShiftLeft
                    | Binary::ShiftRight => ARITHMETIC,
                    Binary::Index
                    | Binary::Has
                    | Binary::StartsWith
                    | Binary::EndsWith
                    | Binary::Occurrences => FUNCTIONS,
                }
        }
    }
}

/// Whether an expression plainly gives a number.
pub(super) fn is_number(tables: &Tables<'_>, id: ExprId) -> bool {
    match *tables.expr(id) {
        Expr::Const(cell) => matches!(cell.kind, Kind::Int | Kind::Float),
        Expr::Size(..) | Expr::Checksum(..) | Expr::Unary(Unary::Len, _) => true,
        Expr::Binary(operator, ..) => matches!(operator, Binary::Subtract | Binary::Multiply),
        _ => false,
    }
}
