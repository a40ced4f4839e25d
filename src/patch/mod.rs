//! Atoms in physical space, and their Delaunay cells.

pub mod cells;
pub mod cut;
mod delaunay;
pub mod hollow;
pub mod neighbours;
mod predicates;
pub mod sheets;
mod stack;
pub mod structure;
pub mod table;
