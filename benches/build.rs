//! Compiles each record layout to Rust. The types own their text, as those of the peers do.

fn main() {
    let rust = bx_core::emit::Rust::new().owned();
    let own = "bits checked entries fixed mapped nested numbers pointers tagged tree".split(' ');
    own.for_each(|name| rust.build(&format!("layouts/{name}.bx"), name));
    for name in ["sensor", "telemetry"] {
        rust.build(&format!("../examples/{name}.bx"), name);
    }
}
