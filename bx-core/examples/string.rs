//! The paper's biparser of strings that follow their length and a space.

use bx_core::laws;
use bx_core::typed::{biparser::*, *};

fn string<'i>() -> impl Biparser<'i, String> {
    bx! {
        n <- decimal().upon_value(|text: &String| text.chars().count());
        literal(" ");
        replicate(n, char())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (word, rest) = string().parse_prefix(b"6 lambda calculus")?;
    println!("parse \"6 lambda calculus\" = ({word:?}, {:?})", str::from_utf8(rest)?);
    println!("print \"SKI\" = {:?}", String::from_utf8(string().print_to_vec(&"SKI".into())?)?);

    let forward = |text: &&str| laws::biparser::forward(string(), text.as_bytes(), &mut [0; 16]);
    if let Err(violation) = laws::for_each(["3 SKI", "03 SKI"], forward) {
        println!("{violation}");
    }
    Ok(())
}
