//! Finds the local rules that force a quasicrystal's long-range order, from its diffraction data.
//!
//! The theory is that of P. Kalugin and A. Katz, *Robust minimal matching rules for quasicrystals*.
//!
//! ```
//! use quasilock::{Demo, Options, Silent, Verdict};
//!
//! let mut options = Options::default();
//! options.atoms = Some(5000);
//! let outcome = Demo::Penrose.run_ideal(&options, &Silent)?;
//! assert_eq!(outcome.findings().verdict, Verdict::Locked);
//! # Ok::<(), quasilock::Error>(())
//! ```
//!
//! For measured data, read a [`Job`] and pass it to [`run`].

// In the order of the pipeline; each module uses only those above it.
mod base;

mod exact;

mod lattice;

mod diffraction;

mod surfaces;

mod patch;

mod complex;

mod validate;

mod growth;

mod analysis;

mod rules;

mod models;

mod io;

mod pipeline;

mod report;

// Uses nothing of the above but the error type.
mod verify;

#[cfg(feature = "benchmark")]
#[doc(hidden)]
pub mod benchmark;

pub use analysis::check::{Analysis, Chain, check};
pub use analysis::densities::{Densities, Density, ModuleGenerator, SurfaceDensity};
pub use analysis::lifting::Lifting;
pub use analysis::local::Reduction;
pub use analysis::strains::PhasonStrain;
pub use analysis::whole::Whole;
pub use base::error::{Error, Result};
pub use base::progress::{Progress, Silent};
pub use complex::maps::{Map, MapReport};
pub use complex::simplicial::Complex;
pub use io::init::{JobHints, init};
pub use io::xyz::Atoms;
pub use models::examples::Example;
pub use models::tilings::Demo;
pub use patch::structure::Thinning;
pub use pipeline::backbone::Backbone;
pub use pipeline::findings::Nearness;
pub use pipeline::findings::SweepStep;
pub use pipeline::findings::{
    CandidateSummary, Findings, LevelSummary, PatchSummary, PhasingSummary, RulesSummary, StartSummary, SurfaceSummary,
    Verdict,
};
pub use pipeline::findings::{MassDensity, SurfacePrediction};
pub use pipeline::grow::{Growth, GrowthOptions, GrowthReport, grow};
pub use pipeline::job::{Inspection, Job};
pub use pipeline::measure::Measurement;
pub use pipeline::options::{Options, Refinement};
pub use pipeline::phasing::{Phased, phase};
pub use pipeline::run::{Outcome, run};
pub use pipeline::sampler::SampleEnd;
pub use pipeline::section::{Cut, Plane, Section};
pub use rules::nearness::StrainCost;
pub use rules::search::Search;
pub use validate::bounds::PhasonBound;
pub use validate::intensities::{Agreement, Residuals};
pub use validate::phason::{Phason, Spread};
pub use verify::{Verification, verify};
