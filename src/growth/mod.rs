//! Assembling patches from rules alone: no window, no internal coordinate, no observed patch.

pub mod assembly;
pub mod board;
pub mod defects;
mod kit;
