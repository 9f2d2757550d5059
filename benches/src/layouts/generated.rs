//! The layouts as the Rust that the build script generates.

use super::Contender;
use bx_core::Options;
use bx_core::generated::Description;

macro_rules! contenders {
    ($($module:ident $name:literal,)*) => {
        $(bx_core::generated!($module);)*

        pub fn contender(layout: &str, file: &'static [u8]) -> Option<Contender> {
            match layout {
                $($name => Some(of::<$module::Format>(file)),)*
                _ => None,
            }
        }
    };
}

contenders! {
    bits "bit fields",
    checked "checksums",
    entries "directory",
    fixed "fixed records",
    mapped "maps",
    nested "nested lists",
    numbers "numbers",
    pointers "pointer table",
    sensor "sensor",
    tagged "tagged varints",
    telemetry "telemetry",
    tree "trees",
}

fn of<D: Description + 'static>(file: &'static [u8]) -> Contender {
    let parse = |file| D::parse(file, &Options::default()).ok();
    Contender::new("bx generated", file, parse, |value, out| {
        D::print_onto(value, &Options::default(), out).ok()
    })
}
