//! Settings in sections of ten keys, with a comment above one key in five.

use super::Bundled;
use crate::Dice;
use ini::Ini;

/// `Ini` has no equality of its own.
struct Settings(Ini);

impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().eq(other.0.iter())
    }
}

pub const INI: Bundled = Bundled {
    name: "ini",
    count: 20_000,
    files: |count| vec![settings(count).into()],
    compare: |format, count| {
        format.beside(count, "rust-ini", parse, |settings, out| {
            settings.0.write_to(out).expect("a vector has room")
        })
    },
};

fn parse(file: &[u8]) -> Settings {
    let text = str::from_utf8(file).expect("it is UTF-8");
    Settings(Ini::load_from_str(text).expect("it is valid"))
}

fn settings(count: usize) -> String {
    let (mut dice, mut file) = (Dice::new(), String::new());
    for index in 0..count {
        if index % 10 == 0 {
            file += &format!("\n[{} {index}]\n", dice.word());
        }
        if dice.roll(4) == 0 {
            file += &format!("; {}\n", [(); 5].map(|()| dice.word()).join(" "));
        }
        let value = match dice.roll(2) {
            0 => dice.roll(100_000).to_string(),
            1 => dice.word(),
            _ => [(); 3].map(|()| dice.word()).join(" "),
        };
        file += &format!("{}_{} = {value}\n", dice.word(), index % 10);
    }
    file
}
