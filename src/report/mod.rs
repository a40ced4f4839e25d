//! Pictures, and the HTML report.

mod chart;
pub mod page;
pub mod picture;
