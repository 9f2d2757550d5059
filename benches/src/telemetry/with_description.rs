//! With `telemetry.bx`, compiled at run time.

use super::{Digest, Frame, Printer};
use bx_core::{Buffer, Format, Value, Visitor, Workspace};
use std::cell::RefCell;
use std::sync::LazyLock;

/// The description.
pub static FORMAT: LazyLock<Format> = LazyLock::new(|| {
    Format::new(include_str!("../../../examples/telemetry.bx")).expect("the description is right")
});

thread_local! {
    static WORKSPACE: RefCell<Workspace<'static>> = const { RefCell::new(Workspace::growing()) };
}

#[inline]
fn add_field(digest: &mut Digest, field: Value<'_>) -> Option<()> {
    if let Some(number) = field.as_int::<i64>() {
        digest.numbers([number]);
    } else if let Some(text) = field.as_bytes() {
        digest.utf8(text);
    } else if let Some(float) = field.as_float() {
        digest.numbers([(float as f32).to_bits()]);
    } else {
        for sample in field.items() {
            digest.numbers([sample.as_int::<i64>()?]);
        }
    }
    Some(())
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

/// The whole log as one value, which is then read.
pub fn parse(bytes: &[u8]) -> Option<Digest> {
    WORKSPACE.with_borrow_mut(|workspace| {
        let mut digest = Digest::default();
        for frame in FORMAT.program().parse(bytes, workspace).ok()?.items() {
            let mut fields = frame.items();
            digest.numbers([fields.next()?.as_int::<i64>()?, fields.next()?.as_int()?]);
            fields.next()?.items().try_for_each(|field| add_field(&mut digest, field))?;
        }
        Some(digest)
    })
}

pub fn printer<'a>(frames: &'a [Frame<'a>]) -> Printer<'a> {
    // Parsing is how a value with the description's own field names comes about.
    let mut bytes = Vec::new();
    if !super::with_hand::printer(frames)(&mut bytes) {
        return Box::new(|_| false);
    }
    let value = FORMAT.program().parse(bytes.leak(), Box::leak(Box::new(Workspace::growing())));
    let value = value.expect("the frames are valid");
    Box::new(move |out| {
        let mut buffer = Buffer::from(std::mem::take(out));
        let printed = WORKSPACE.with_borrow_mut(|workspace| {
            FORMAT.program().print(&value, workspace, &mut buffer).is_ok()
        });
        *out = buffer.into_vec();
        printed
    })
}
