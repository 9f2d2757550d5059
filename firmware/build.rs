use bx_core::emit::Rust;
use bx_core::{Buffer, Compiler, Workspace, json};
use std::{env, error::Error, fs, path::PathBuf};

const SENSOR: &str = "../examples/sensor.bx";

fn main() -> Result<(), Box<dyn Error>> {
    // This is all that a firmware needs: types and functions for frames of up to 64 bytes.
    Rust::new()
        .no_heap()
        .bound("message", 64)
        .bound("readings", 24)
        .bound("error", 48)
        .build(SENSOR, "sensor");
    // Or this, for the description as tables, which can also edit and generate.
    Compiler::new().embed(SENSOR, "sensor");

    let out = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rustc-link-search={}", env::var("CARGO_MANIFEST_DIR")?);

    // What the emulated serial line carries.
    let most_readings = frame("running", 9, 24, "null")?;
    let fault = frame("fault", 1 << 30, 2, "\"the pump ran dry at 4 °C\"")?;
    assert_eq!(most_readings.len(), 64);
    let mut damaged = frame("idle", 5, 3, "null")?;
    damaged[3] ^= 0x10;
    let short =
        [&most_readings[..], b"\x13noise", &fault, &damaged, &frame("idle", 77, 0, "null")?];
    fs::write(out.join("noisy.bin"), short.concat())?;
    fs::write(out.join("short.bin"), [most_readings, damaged, fault].concat())?;
    fs::write(
        out.join("longest.bin"),
        frame("fault", u64::MAX, 255, &format!("{:?}", "e".repeat(255)))?,
    )?;

    // The source of every bundled format must compile too.
    let mut modules = String::new();
    for format in bx_core::bundled() {
        let module = format.name.replace('-', "_");
        Compiler::new().embed(format.name, &module);
        modules += &format!("bx_core::embedded!({module});\n");
    }
    Ok(fs::write(out.join("bundled.rs"), modules)?)
}

fn frame(state: &str, uptime: u64, readings: i16, error: &str) -> Result<Vec<u8>, Box<dyn Error>> {
    let readings: Vec<_> = (0..readings).map(|index| index * 100 - 555).collect();
    let text = format!(
        r#"[{{"node":"pump","state":"{state}","uptime":{uptime},"readings":{readings:?},"error":{error}}}]"#
    );
    let (mut values, mut out) = (Workspace::growing(), Buffer::growing());
    let value = json::read(&text, &mut values)?;
    Compiler::new().load(SENSOR)?.program().print(&value, &mut Workspace::growing(), &mut out)?;
    Ok(out.into_vec())
}
