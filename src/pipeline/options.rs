//! The options of a run.

use crate::base::error::{Result, ensure, error};
use crate::patch::structure::Thinning;

/// The largest sample, in atoms.
pub const MAX_ATOMS: usize = 200_000_000;
/// The most refinements.
pub const MAX_LEVEL: usize = 12;

/// How subcomplexes are preselected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Search {
    /// Add orbits by falling merit.
    #[default]
    Sweep,
}

/// What a run may vary. Start from `Options::default()`.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The most refinements by vertex stars.
    pub max_level: usize,
    /// The sample size. `None` samples until a fresh patch shows almost nothing new.
    pub atoms: Option<usize>,
    /// How subcomplexes are preselected.
    pub search: Search,
    /// Decides every random choice.
    pub seed: u64,
    /// `None` uses all cores. The result does not depend on it.
    #[serde(skip)]
    pub threads: Option<usize>,
    /// The least coverage of the verdict `locked`.
    pub min_coverage: f64,
    /// Which of two atoms stays when they are too close.
    pub thinning: Thinning,
    /// Random starts of charge flipping.
    pub starts: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_level: 3,
            atoms: None,
            search: Search::default(),
            seed: 1,
            threads: None,
            min_coverage: 0.9,
            thinning: Thinning::default(),
            starts: 32,
        }
    }
}

impl Options {
    fn check(&self) -> Result<()> {
        let atoms = self.atoms.unwrap_or(MAX_ATOMS);
        ensure!(
            atoms <= MAX_ATOMS,
            "a sample of {atoms} atoms is past the limit of {MAX_ATOMS}: its classes may not fit in memory"
        );
        ensure!(atoms >= 100, "a sample of {atoms} atoms is too small; use at least 100");
        ensure!(
            self.max_level <= MAX_LEVEL,
            "{} refinements are past the limit of {MAX_LEVEL}: their classes would not fit in memory",
            self.max_level
        );
        ensure!(
            self.min_coverage > 0.0 && self.min_coverage <= 1.0,
            "the least coverage must be above 0 and at most 1"
        );
        ensure!((1..=10_000).contains(&self.starts), "the number of starts must be from 1 to 10000");
        Ok(())
    }

    /// Checks the options, and does the work on the chosen number of threads.
    pub(crate) fn apply<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.check()?;
        ensure!(
            self.threads.is_none_or(|threads| (1..=1024).contains(&threads)),
            "the number of threads must be from 1 to 1024"
        );
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0))
            .stack_size(crate::base::STACK)
            .build();
        pool.map_err(|e| error!("cannot start threads: {e}"))?.install(work)
    }
}
