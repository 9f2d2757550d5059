//! The paper's lens on the right spine of a tree, which `bx_core::typed::tree` defines.

use bx_core::typed::Lens;
use bx_core::typed::tree::{Tree, Tree::Leaf, root, spine};

fn main() -> Result<(), bx_core::Error> {
    let mut tree = Tree::node(Tree::node(Leaf, 0, Leaf), 1, Tree::node(Leaf, 2, Leaf));
    println!("t0 = {tree:?}");
    println!("get spine t0 = {:?}", spine().get(&tree)?);
    spine().put(&[3, 4, 5], &mut tree)?;
    println!("put spine [3, 4, 5] t0 = {tree:?}");

    if let Err(error) = (root(), root()).put(&(Some(6), Some(7)), &mut tree) {
        println!("put (root, root) (6, 7): {error}");
    }
    Ok(())
}
