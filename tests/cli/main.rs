//! The program as its users run it.

mod bad_input;
mod certificates;
mod common;
mod demos;
mod fuzz;
mod growth;
mod invariance;
mod readers;
mod searches;
mod shared_data;
mod stages;
mod theory;
