//! Walks of graphs whose vertices are numbers.

use crate::stack::deeper;
use alloc::{vec, vec::Vec};

/// Marks `pending`, and all that `next` leads to from those.
pub(super) fn spread<I: Iterator<Item = usize>>(
    len: usize,
    mut pending: Vec<usize>,
    next: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut marks = vec![false; len];
    while let Some(index) = pending.pop() {
        if !core::mem::replace(&mut marks[index], true) {
            pending.extend(next(index));
        }
    }
    marks
}

/// The sets of vertices that lead to each other, among those that `roots` lead to. Each set comes
/// after those that it leads to. This is Tarjan's algorithm.
pub(super) fn components(edges: &[Vec<usize>], roots: &[usize]) -> Vec<Vec<usize>> {
    let mut search =
        Search { edges, places: vec![None; edges.len()], open: Vec::new(), found: Vec::new() };
    for &root in roots {
        search.visit(root);
    }
    search.found
}

struct Search<'a> {
    edges: &'a [Vec<usize>],
    /// Where each vertex that has been seen lies in `open`; the largest number once it has left.
    places: Vec<Option<usize>>,
    open: Vec<usize>,
    found: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// The first place in `open` that `vertex` leads to.
    fn visit(&mut self, vertex: usize) -> usize {
        if let Some(place) = self.places[vertex] {
            return place;
        }
        let own = self.open.len();
        self.places[vertex] = Some(own);
        self.open.push(vertex);
        let first = self.edges[vertex]
            .iter()
            .fold(own, |first, &next| first.min(deeper(|| self.visit(next))));
        if first < own {
            return first;
        }
        let component = self.open.split_off(own);
        component.iter().for_each(|&member| self.places[member] = Some(usize::MAX));
        self.found.push(component);
        usize::MAX
    }
}

/// Vertices that stand for runs of others, so that a few edges lead to all of any run.
///
/// It is a binary tree in an array: vertex `base + i` leads to `2i` and `2i + 1`, and those from
/// `leaves.len()` on are the leaves themselves.
pub(super) struct Runs {
    pub leaves: Vec<usize>,
    pub base: usize,
}

impl Runs {
    /// Adds the tree's own vertices to `edges`.
    pub fn new(leaves: Vec<usize>, edges: &mut Vec<Vec<usize>>) -> Self {
        let runs = Self { leaves, base: edges.len() };
        edges.extend(
            (0..runs.leaves.len()).map(|at| vec![runs.vertex(2 * at), runs.vertex(2 * at + 1)]),
        );
        runs
    }

    fn vertex(&self, at: usize) -> usize {
        at.checked_sub(self.leaves.len()).map_or(self.base + at, |leaf| self.leaves[leaf])
    }

    /// Adds the vertices that lead to `leaves[from..to]` and no others.
    pub fn cover(&self, from: usize, to: usize, edges: &mut Vec<usize>) {
        let (mut from, mut to) = (from + self.leaves.len(), to + self.leaves.len());
        while from < to {
            edges.extend((from % 2 == 1).then(|| self.vertex(from)));
            edges.extend((to % 2 == 1).then(|| self.vertex(to - 1)));
            (from, to) = (from.div_ceil(2), to / 2);
        }
    }
}
