//! Tests that rules must pass before they can describe a material.

pub mod cone;
pub mod fans;
pub mod reduction;
pub mod surround;
