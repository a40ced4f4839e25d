//! The search for slope-locking subcomplexes of the observed complex.

pub mod judge;
pub mod sweep;
