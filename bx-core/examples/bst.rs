//! The paper's bigenerator of binary search trees, which `bx_core::typed::tree` defines.

use bx_core::choice::Random;
use bx_core::laws;
use bx_core::typed::Bigenerator;
use bx_core::typed::tree::{Tree, Tree::Leaf, bst};
use std::collections::BTreeSet;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = Random::seeded(1);
    for _ in 0..4 {
        println!("generate (bst 0 20) = {:?}", bst(0, 20).generate(&mut random)?);
    }

    let is_bst = bst(0, 20).to_predicate();
    for left in [1, 3] {
        let tree = Tree::node(Tree::node(Leaf, left, Leaf), 2, Leaf);
        println!("check (bst 0 20) {tree:?} = {}", is_bst(&tree));
    }

    println!("sound on {} trees", laws::bigenerator::sound(bst(0, 20), 0..1000)?);
    let trees: BTreeSet<_> =
        (0..20_000).map(|_| bst(0, 3).generate(&mut random)).collect::<Result<_, _>>()?;
    println!("bst 0 3 generates {} different trees", trees.len());
    Ok(())
}
