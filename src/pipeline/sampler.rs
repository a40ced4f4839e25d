//! Sampling a structure patch by patch, so that memory follows the number of classes.

use super::options::Options;
use super::tallies::Ledger;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::random::Random;
use crate::complex::census::{Census, Colouring, Labels, Tally, Tiling};
use crate::io::store::Key;
use crate::patch::structure::Structure;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Atoms in one patch, for two and three dimensions, when the sample size is left open.
const PATCH: [usize; 2] = [40_000, 100_000];
/// Atoms in a control patch.
const CONTROL: usize = 50_000;
/// The most atoms in one patch.
const LARGEST_PATCH: usize = 200_000;
/// Patches in the largest sample of open size.
const MOST_PATCHES: usize = 12;
/// Sampling stops when a fresh patch has less than this share of its volume in new classes.
const SATURATED: f64 = 1e-5;
/// A sample that misses more than this is too small for a negative verdict.
pub const SUFFICIENT: f64 = 1e-3;
/// With this much unseen after one patch, or a fifth of it after three, no affordable sample will do.
pub const HOPELESS: f64 = 0.25;
/// The most orbits of cells in one census; each takes about 600 bytes.
pub const MAX_ORBITS: usize = 3_000_000;
/// Patches are kept for the next level up to this many atoms.
const KEPT_ATOMS: usize = 1_400_000;

/// The least time between two saves of an unfinished tally.
const SAVE_EVERY: Duration = Duration::from_secs(5);

/// Why sampling ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SampleEnd {
    /// A fresh patch showed almost nothing new.
    Saturated,
    /// The sample reached the size that was asked for.
    Requested,
    /// The budget of atoms or of classes ran out, or could not have sufficed.
    Budget,
}

pub struct Sample {
    pub census: Census,
    /// What the complex is built from.
    pub tally: Tally,
    /// A patch that had no part in that, and its cells.
    pub fresh: (Arc<Tiling>, Labels),
    pub unseen: f64,
    /// One patch each of the structure with its peaks cut lower and higher.
    pub controls: Vec<Tally>,
    pub end: SampleEnd,
    /// Equal keys mean equal samples.
    pub key: Key,
}

pub struct Sampler {
    pub structure: Structure,
    seed: u64,
    /// The number of patches, if the sample size is fixed.
    patches: Option<usize>,
    /// The radius of a sampled patch, and of the fresh one that follows a fixed number of them.
    radii: [f64; 2],
    kept: BTreeMap<usize, Arc<Tiling>>,
    controls: Vec<Tiling>,
}

impl Sampler {
    pub fn new(structure: Structure, options: &Options) -> Result<Self> {
        let d = structure.setting.space.dimension;
        let patches = options.atoms.map(|atoms| atoms.div_ceil(LARGEST_PATCH));
        let size = options.atoms.zip(patches).map_or(PATCH[d - 2], |(atoms, patches)| atoms / patches);
        let radius = structure.radius_for(size)?;
        let radii = [radius, radius * (PATCH[d - 2] as f64 / size as f64).powf(1.0 / d as f64)];
        Ok(Self { structure, seed: options.seed, patches, radii, kept: BTreeMap::new(), controls: Vec::new() })
    }

    /// Adds a patch of each of these variants of the structure to every sample.
    pub fn control_with(&mut self, variants: &[Structure]) -> Result<()> {
        let make = |variant: &Structure| {
            Ok(Tiling::new(
                variant.setting.space.dimension,
                variant.patch(variant.radius_for(CONTROL)?, Random::new(self.seed, "control", 0))?,
            ))
        };
        self.controls = variants.par_iter().map(make).collect::<Result<_>>()?;
        Ok(())
    }

    /// Patch number `number`. The next few are made alongside, to keep the threads busy.
    pub fn tiling(&mut self, number: usize) -> Result<Arc<Tiling>> {
        if !self.kept.contains_key(&number) {
            let mut atoms = 0;
            self.kept.retain(|_, tiling| {
                atoms += tiling.points.len();
                atoms <= KEPT_ATOMS
            });
            let ahead =
                number..(number + rayon::current_num_threads().min(8)).min(self.patches.unwrap_or(MOST_PATCHES) + 1);
            let make = |number: usize| {
                let patch = self.structure.patch(
                    self.radii[usize::from(Some(number) == self.patches)],
                    Random::new(self.seed, "patch", number as u64),
                )?;
                Ok((number, Arc::new(Tiling::new(self.structure.setting.space.dimension, patch))))
            };
            let made: Result<Vec<_>> =
                ahead.into_par_iter().filter(|number| !self.kept.contains_key(number)).map(make).collect();
            self.kept.extend(made?);
        }
        Ok(self.kept[&number].clone())
    }

    /// Each patch first serves as a fresh one, and joins the sample only if sampling goes on.
    pub fn sample(
        &mut self,
        colouring: Colouring,
        ledger: &Ledger,
        stage: &str,
        progress: &dyn Progress,
    ) -> Result<Sample> {
        progress.stage(stage, self.patches.unwrap_or(MOST_PATCHES) as u64 + 1);
        let mut census = Census::new(&self.structure, colouring);
        let resumed = ledger.resume(&mut census)?;
        let stored = resumed.as_ref().map(|resumed| resumed.1);
        let (mut tally, mut number) = resumed.unwrap_or_default();
        let mut next_save = Instant::now() + SAVE_EVERY;
        progress.advance(number as u64);
        loop {
            let tiling = self.tiling(number)?;
            let labels = census.label(&tiling);
            progress.advance(1);
            let unseen_in = |census: &Census, tally: &Tally| {
                if labels.cells.is_empty() {
                    1.0
                } else {
                    census.volume_share(&labels.tally, |orbit| tally.count(orbit) == 0.0)
                }
            };
            let unseen = unseen_in(&census, &tally);
            let end = match self.patches {
                _ if number == 0 => None,
                Some(patches) if number == patches => Some(SampleEnd::Requested),
                None if unseen <= SATURATED => Some(SampleEnd::Saturated),
                None if number == MOST_PATCHES || unseen > HOPELESS || number >= 3 && unseen > HOPELESS / 5.0 => {
                    Some(SampleEnd::Budget)
                }
                _ => (census.volumes.len() > MAX_ORBITS).then_some(SampleEnd::Budget),
            };
            let now = Instant::now();
            if stored != Some(number) && (end.is_some() || now >= next_save) {
                ledger.save(&census, &tally, number, progress);
                next_save = Instant::now() + SAVE_EVERY.max(10 * now.elapsed());
            }
            if let Some(end) = end {
                let key = ledger.merge(&mut census, &mut tally, progress)?;
                let unseen = unseen_in(&census, &tally);
                let controls = self
                    .controls
                    .iter()
                    .filter(|_| unseen <= HOPELESS)
                    .map(|control| census.label(control).tally)
                    .collect();
                return Ok(Sample { census, tally, fresh: (tiling, labels), unseen, controls, end, key });
            }
            tally.add(&labels.tally);
            number += 1;
        }
    }
}
