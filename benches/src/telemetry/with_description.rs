//! With `telemetry.bx`, compiled at run time.

use super::Digest;
use bx_core::{Format, Visitor, Workspace};
use std::cell::RefCell;
use std::sync::LazyLock;

/// The description.
pub static FORMAT: LazyLock<Format> = LazyLock::new(|| {
    Format::new(include_str!("../../../examples/telemetry.bx")).expect("the description is right")
});

thread_local! {
    static WORKSPACE: RefCell<Workspace<'static>> = const { RefCell::new(Workspace::growing()) };
}

impl Visitor for Digest {
    #[inline]
    fn int(&mut self, _: &str, value: i128) {
        self.numbers([value as i64]);
    }

    #[inline]
    fn float(&mut self, _: &str, value: f64) {
        self.numbers([(value as f32).to_bits()]);
    }

    #[inline]
    fn text(&mut self, _: &str, value: &str) {
        Self::text(self, value);
    }
}

/// Frame by frame, as the peers go.
pub fn visit(bytes: &[u8]) -> Option<Digest> {
    let mut digest = Digest::default();
    let visited = WORKSPACE
        .with_borrow_mut(|workspace| FORMAT.program().visit(bytes, workspace, &mut digest));
    visited.ok().map(|()| digest)
}
