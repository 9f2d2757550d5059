//! Going through an outline's rows in order, with their paths, and into those folds that are wanted.

use super::{Row, RowKind};
use alloc::{string::String, vec, vec::Vec};

/// The rows of the input or of a fold.
struct Level {
    rows: Vec<Row>,
    /// The present row, and the next.
    at: usize,
    next: usize,
    /// For each step that is open, the index after its rows, and the path's length before it.
    steps: Vec<(usize, usize)>,
}

impl Level {
    const fn new(rows: Vec<Row>) -> Self {
        Self { rows, at: 0, next: 0, steps: Vec::new() }
    }
}

pub struct Tour {
    outer: Vec<Level>,
    level: Level,
    path: String,
    depth: usize,
}

/// Adds a step to a path, which is empty at the root.
fn push_step(path: &mut String, step: &str) {
    if path.is_empty() && step.starts_with('[') {
        path.push('.');
    }
    path.push_str(step);
}

impl Tour {
    /// It starts before the first row.
    pub const fn new(rows: Vec<Row>) -> Self {
        Self { outer: Vec::new(), level: Level::new(rows), path: String::new(), depth: 0 }
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> bool {
        loop {
            let Level { rows, at, next, steps } = &mut self.level;
            while let Some((_, len)) = steps.pop_if(|(end, _)| *end <= *next) {
                self.path.truncate(len);
                self.depth -= 1;
            }
            if let Some(row) = rows.get(*next) {
                (*at, *next) = (*next, *next + 1);
                if let RowKind::Step(step) = &row.kind {
                    steps.push((row.next, self.path.len()));
                    push_step(&mut self.path, step);
                    self.depth += 1;
                }
                return true;
            }
            let Some(outer) = self.outer.pop() else { return false };
            self.level = outer;
        }
    }

    /// Leaves out the rows within the present one.
    pub fn skip_within(&mut self) {
        self.level.next = self.row().next;
    }

    /// Goes on with the `rows` of the present row's fold.
    pub fn enter(&mut self, rows: Vec<Row>) {
        self.skip_within();
        self.outer.push(core::mem::replace(&mut self.level, Level::new(rows)));
    }

    pub fn row(&self) -> &Row {
        &self.level.rows[self.level.at]
    }

    /// The rows that the present one is among, and its index there.
    pub fn among(&self) -> (&[Row], usize) {
        (&self.level.rows, self.level.at)
    }

    /// The fold that those are the rows of.
    pub fn fold(&self) -> Option<usize> {
        let outer = self.outer.last()?;
        match outer.rows[outer.at].kind {
            RowKind::Items(fold, _) | RowKind::View(fold) => Some(fold),
            _ => None,
        }
    }

    /// The present path, which is empty at the root.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// How many steps that has, with the root as one.
    pub const fn depth(&self) -> usize {
        self.depth
    }

    /// The path of another row among the same.
    pub fn path_of(&self, index: usize) -> String {
        let Level { rows, steps: open, .. } = &self.level;
        let mut path = String::from(&self.path[..open.first().map_or(self.path.len(), |it| it.1)]);
        let mut around = vec![index];
        around.extend(core::iter::successors(rows[index].parent, |&at| rows[at].parent));
        for &at in around.iter().rev() {
            if let RowKind::Step(step) = &rows[at].kind {
                push_step(&mut path, step);
            }
        }
        path
    }
}
