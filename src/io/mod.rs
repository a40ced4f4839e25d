//! File formats. No stage of the computation knows one.

pub mod complex_file;
pub mod fields;
pub mod job_file;
pub mod phased_csv;
pub mod table;
pub mod text;
pub mod xyz;
