//! With `telemetry.bx`, compiled at run time.

use super::{Digest, Frame, Printer};
use bx_core::{Buffer, Format, Value, Visitor, Workspace, json};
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

/// From a value as parsing gives it, whose records have the description's own fields.
pub fn printer<'a>(frames: &'a [Frame<'a>]) -> Printer<'a> {
    printer_of(parsed(frames))
}

/// From a value as JSON or a builder gives it, with dicts for records.
pub fn dict_printer<'a>(frames: &'a [Frame<'a>]) -> Printer<'a> {
    let text = parsed(frames).map(|value| json::to_string(&value, json::Style::Compact));
    printer_of(text.and_then(|text| json::read(text.leak(), leaked_workspace()).ok()))
}

fn leaked_workspace() -> &'static mut Workspace<'static> {
    Box::leak(Box::new(Workspace::growing()))
}

fn parsed<'a>(frames: &'a [Frame<'a>]) -> Option<Value<'static>> {
    let mut bytes = Vec::new();
    super::with_hand::printer(frames)(&mut bytes).then_some(())?;
    FORMAT.program().parse(bytes.leak(), leaked_workspace()).ok()
}

fn printer_of(value: Option<Value<'static>>) -> Printer<'static> {
    Box::new(move |out| {
        let Some(value) = &value else { return false };
        let mut buffer = Buffer::reusing(std::mem::take(out));
        let printed = WORKSPACE.with_borrow_mut(|workspace| {
            FORMAT.program().print(value, workspace, &mut buffer).is_ok()
        });
        *out = buffer.into_vec();
        printed
    })
}
