//! The stages put together: from a job to a verdict.

pub mod backbone;
pub mod demo;
pub mod findings;
pub mod grow;
pub mod job;
mod ladder;
pub mod levels;
pub mod measure;
pub mod options;
pub mod phasing;
mod predictions;
#[cfg(test)]
mod round_trips;
pub mod run;
pub mod sampler;
pub mod section;
pub mod solution;
pub mod summary;
mod tallies;
pub mod views;
pub mod watch;
