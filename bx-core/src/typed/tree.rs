//! The paper's binary trees, with their lenses and the bigenerator of search trees.

use super::bigenerator::{self, bool, in_range};
use super::{Bigenerator, Bx, Lens, bx, lens, record, recurse};
use crate::ErrorKind;
use alloc::{boxed::Box, vec::Vec};

/// A binary tree labelled with integers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tree {
    /// No label and no children.
    Leaf,
    /// The left child, the label and the right child.
    Node(Box<Tree>, i32, Box<Tree>),
}

impl Tree {
    /// A node.
    pub fn node(left: Self, label: i32, right: Self) -> Self {
        Self::Node(left.into(), label, right.into())
    }

    const fn parts(&self) -> Option<(&Self, &i32, &Self)> {
        match self {
            Self::Leaf => None,
            Self::Node(left, label, right) => Some((left, label, right)),
        }
    }
}

/// The label at the root, if there is one. Putting none makes the tree a leaf.
pub fn root() -> impl Lens<Tree, Option<i32>> {
    lens::primitive(
        |tree: &Tree| Some(tree.parts().map(|(_, &label, _)| label)),
        |label, tree| {
            match (&mut *tree, label) {
                (_, None) => *tree = Tree::Leaf,
                (Tree::Leaf, Some(label)) => *tree = Tree::node(Tree::Leaf, label, Tree::Leaf),
                (Tree::Node(_, old, _), Some(label)) => *old = label,
            }
            Ok(())
        },
    )
}

/// The right child. A leaf has none.
pub fn right() -> impl Lens<Tree, Tree> {
    lens::primitive(
        |tree: &Tree| Some(tree.parts()?.2.clone()),
        |child, tree| {
            let Tree::Node(_, _, old) = tree else { return Err(ErrorKind::Path) };
            **old = child;
            Ok(())
        },
    )
}

/// The labels down the right side. Each level recurses and copies the subtree below it.
pub fn spine() -> impl Lens<Tree, [i32], Vec<i32>> {
    bx! {
        head <- root().upon_value(|labels: &[i32]| labels.first().copied());
        match head {
            None => return Vec::new(),
            Some(label) => {
                tail <- right().compose(recurse!(lens, spine())).comap(|all: &[i32]| all.get(1..));
                return [label].into_iter().chain(tail).collect()
            }
        }
    }
}

/// Binary search trees with labels from `min` to `max`.
pub fn bst(min: i32, max: i32) -> impl Bigenerator<Tree> {
    between(min.into(), max.into())
}

/// Wider bounds, so that the range beside an extreme label is empty and does not overflow.
fn between(min: i64, max: i64) -> impl Bigenerator<Tree> {
    bx! {
        if min > max {
            record!(Tree::Leaf)
        } else {
            is_leaf <- bool(0.5).upon_value(|tree: &Tree| *tree == Tree::Leaf);
            if is_leaf {
                return Tree::Leaf
            } else {
                n <- in_range(min..=max).comap_value(|tree: &Tree| Some((*tree.parts()?.1).into()));
                l <- recurse!(bigenerator, between(min, n - 1)).comap(|tree: &Tree| Some(tree.parts()?.0));
                r <- recurse!(bigenerator, between(n + 1, max)).comap(|tree: &Tree| Some(tree.parts()?.2));
                return Tree::node(l, n as i32, r)
            }
        }
    }
}
