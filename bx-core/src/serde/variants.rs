//! What the description says of the variants of the user's enums.
//!
//! A unit variant may be a name or null, and a variant knows nothing of its siblings.

use crate::places::{MAX_CALLS, Place, any_alternative, kind, source};
use crate::program::Tables;
use crate::program::{Count, Item, Leaf, Node, NodeId, Shape, Window};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Store;

/// A value's kind, and for a record the sum of its names' hashes.
pub(super) type Outline = (Kind, u32);

/// FNV-1a.
pub(super) fn hash(name: &[u8]) -> u32 {
    name.iter().fold(0x811c_9dc5, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x100_0193))
}

impl Place<'_> {
    /// Whether the text `name` may stand here.
    pub(super) fn takes_name(self, tables: &Tables<'_>, name: &str) -> bool {
        let pool = Store { pool: tables.pool, ..Store::default() };
        let is_name = |cell: Cell| cell.kind == Kind::Text && pool.string(cell) == name.as_bytes();
        self.any(tables, |id| match *tables.node(id) {
            Node::Enum { labels, .. } => {
                labels.of(tables.labels).iter().any(|label| is_name(label.text))
            }
            Node::Const { value, .. } => tables.constant(value).is_none_or(is_name),
            Node::Leaf(Leaf::Fail(_)) => false,
            _ => matches!(kind(tables, id), Kind::Text | Kind::Unknown),
        })
    }

    /// The kind of the value that holds nothing here, if there is one: an empty record, or null.
    pub(super) fn nothing(self, tables: &Tables<'_>) -> Option<Kind> {
        [Kind::Dict, Kind::Null]
            .into_iter()
            .find(|&kind| self.any(tables, |id| outline(tables, id) == (kind, 0)))
    }

    /// Whether the variant of this `index` stands for the later of two alternatives whose values look
    /// alike, and like its `content`. Printing would take the earlier one.
    ///
    /// Variants are taken to be in the order of their alternatives.
    pub(super) fn is_later_twin(self, tables: &Tables<'_>, index: u32, content: Outline) -> bool {
        self.any_format(tables, &mut |format| {
            // The alternatives before `end`, each with its position.
            let any_before = |end: u32, test: &mut dyn FnMut(u32, NodeId) -> bool| {
                let mut position = 0;
                any_alternative(tables, format, (MAX_CALLS, None), &mut |id, _| {
                    position += 1;
                    position <= end && test(position - 1, id)
                })
            };
            let first_twin = |position, id| {
                let mut first = None;
                any_before(position, &mut |at, earlier| {
                    first = are_twins(tables, earlier, id).then_some(at);
                    first.is_some()
                });
                first
            };
            any_before(u32::MAX, &mut |position, id| {
                let fits = outline(tables, source(tables, id)) == content;
                fits && first_twin(position, id).is_some_and(|first| {
                    let mut unlike = 0;
                    any_before(first, &mut |at, earlier| {
                        unlike += u32::from(first_twin(at, earlier).is_none());
                        false
                    });
                    index > unlike
                })
            })
        })
    }
}

/// The fields of a source, if it is a record.
fn fields<'t>(
    tables: &Tables<'t>,
    id: NodeId,
) -> Option<impl Iterator<Item = &'t Item> + Clone + use<'t>> {
    let Node::Block { items, shape: Shape::Record(_) } = *tables.node(id) else { return None };
    Some(items.of(tables.items).iter().filter(|item| item.is_field()))
}

fn outline(tables: &Tables<'_>, id: NodeId) -> Outline {
    let names = fields(tables, id).map(|fields| {
        fields.fold(0u32, |sum, field| sum.wrapping_add(hash(tables.name(field.name))))
    });
    let kind = kind(tables, id);
    (kind, names.unwrap_or((kind == Kind::Dict).into()))
}

/// Whether two alternatives give values that cannot be told apart: records with the same names and
/// kinds of field, or else the same format between other literals.
fn are_twins(tables: &Tables<'_>, one: NodeId, other: NodeId) -> bool {
    // A choice may reach one alternative by two ways. Two arms of a `match` differ by their subject.
    if one == other {
        return tables.nodes.iter().any(|node| {
            let Node::Match { arms, .. } = node else { return false };
            arms.of(tables.arms).iter().filter(|arm| arm.node == one).count() > 1
        });
    }
    if let [Some(mut own), Some(others)] = [one, other].map(|id| fields(tables, source(tables, id)))
    {
        let mark = |field: &Item| {
            let id = source(tables, field.node);
            let constant = match *tables.node(id) {
                Node::Const { value, .. } => tables.constant(value),
                _ => None,
            };
            (field.name, kind(tables, id), constant)
        };
        return own.clone().count() == others.clone().count()
            && own.all(|field| others.clone().any(|other| mark(field) == mark(other)));
    }
    is_same(tables, one, other)
}

/// Whether two formats read their values alike, whatever literals lie around those.
fn is_same(tables: &Tables<'_>, one: NodeId, other: NodeId) -> bool {
    let is_transparent = |id| match *tables.node(id) {
        Node::Call { args, .. } => args.is_empty(),
        node => matches!(node, Node::Block { .. } | Node::Deeper(_)),
    };
    let within = |&id: &NodeId| tables.carrier(id).filter(|_| is_transparent(id));
    let [one, other] =
        [one, other].map(|id| core::iter::successors(Some(id), within).last().unwrap_or(id));
    let same = |one, other| crate::stack::deeper(|| is_same(tables, one, other));
    let same_size = |one, other| tables.constant(one) == tables.constant(other);
    match (*tables.node(one), *tables.node(other)) {
        (Node::Repeat(one), Node::Repeat(other)) => {
            let rows = [one, other].map(|index| tables.repeat(index));
            let [Some(one), Some(other)] = rows else { return false };
            same(one.item, other.item)
                && match (one.count, other.count) {
                    (Count::Exactly(one), Count::Exactly(other)) => same_size(one, other),
                    (Count::Prefixed(one), Count::Prefixed(other)) => same(one, other),
                    (one, other) => one == other,
                }
        }
        (Node::Window { window, inner }, Node::Window { window: its, inner: content }) => {
            same(inner, content)
                && match (window, its) {
                    (Window::Sized(one), Window::Sized(other))
                    | (Window::Padded { size: one, .. }, Window::Padded { size: other, .. }) => {
                        same_size(one, other)
                    }
                    (Window::Prefixed(one), Window::Prefixed(other)) => same(one, other),
                    (Window::Until { .. }, Window::Until { .. }) => true,
                    _ => window == its,
                }
        }
        (Node::Range { inner, .. }, Node::Range { inner: its, .. }) => {
            same(inner, its) && tables.int_range(one) == tables.int_range(other)
        }
        (Node::Bool(one), Node::Bool(other)) => same(one, other),
        (one, other) => one == other,
    }
}

/// Whether some `match` has two arms whose values may look alike. Which of them the bytes took does
/// not show when the value is printed again.
#[cfg(feature = "alloc")]
pub(super) fn has_match_of_twins(tables: &Tables<'_>) -> bool {
    tables.nodes.iter().any(|node| {
        let Node::Match { arms, .. } = node else { return false };
        let outlines =
            arms.of(tables.arms).iter().map(|arm| outline(tables, source(tables, arm.node)));
        (outlines.clone().enumerate())
            .any(|(at, own)| outlines.clone().take(at).any(|earlier| earlier == own))
    })
}

/// The field that goes with `tag` in the records that have it, unless one has `tag` alone.
pub(super) fn content_field<'t>(tables: &Tables<'t>, tag: &str) -> Option<&'t str> {
    let is_tag = |field: &&Item| tables.name(field.name) == tag.as_bytes();
    let records = (0..tables.nodes.len()).filter_map(|id| fields(tables, NodeId::new(id)));
    let tagged = records.filter(|fields| fields.clone().any(|field| is_tag(&field)));
    let content =
        tagged.min_by_key(|fields| fields.clone().count())?.find(|field| !is_tag(field))?;
    core::str::from_utf8(tables.name(content.name)).ok()
}
