//! FBS-complexes: observed in patches, or given as simplices; their chains and homology.

pub mod catalogue;
pub mod census;
pub mod chains;
pub mod homology;
pub mod maps;
pub mod observed;
pub mod palette;
pub mod polytope;
pub mod quotient;
mod shapes;
pub mod simplicial;
mod subdivide;
pub mod transfer;
pub mod triangulate;
