//! The stages put together: from a job to a verdict.

pub mod demo;
pub mod findings;
pub mod job;
pub mod levels;
pub mod options;
pub mod phasing;
mod predictions;
pub mod run;
pub mod sampler;
pub mod solution;
mod summary;
pub mod watch;
