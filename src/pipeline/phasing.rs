//! From merged reflections to phased ones and their atomic surfaces.

use super::findings::{PhasingSummary, StartSummary};
use super::job::Job;
use super::options::Options;
use crate::base::error::{Result, ensure};
use crate::base::matrix::dot;
use crate::base::point::{Coordinates, real};
use crate::base::progress::Progress;
use crate::diffraction::flipping;
use crate::diffraction::merge::Reflection;
use crate::diffraction::scattering::estimate_b_factor;
use crate::diffraction::spectrum::{Resolution, check_size, sharpened, with_round_internal_space};
use crate::io::phased_csv;
use crate::io::store::{Key, Store};
use crate::io::text::Batch;
use crate::lattice::setting::Setting;
use crate::surfaces::inventory::{Inventory, REACH};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// Fewer orbits cannot show surfaces.
const MIN_ORBITS: usize = 30;
/// The physical resolution in use is at most this over the shortest distance. That already parts
/// neighbouring atoms completely, and finer detail only splits their peaks.
const FINEST: f64 = 2.6;
/// Starts that agree with the best one at least this well count as the same solution.
const SAME_SOLUTION: f64 = 0.95;

/// A job's reflections with phases.
pub struct Phased {
    /// The job's, with round internal coordinates.
    pub(crate) setting: Arc<Setting>,
    /// On the input's scale.
    pub(crate) reflections: Vec<Reflection>,
    /// As point atoms at rest would give them.
    pub(crate) sharp: Vec<Reflection>,
    pub(crate) resolution: Resolution,
    pub(crate) inventory: Inventory,
    pub(crate) summary: PhasingSummary,
}

/// Phases a job's reflections, unless they came with phases.
pub fn phase(job: &Job, options: &Options, progress: &dyn Progress) -> Result<Phased> {
    options.apply(|| Phased::new(job, options, &Store::new(options.store.as_deref()), progress))
}

impl Phased {
    pub(crate) fn new(job: &Job, options: &Options, store: &Store, progress: &dyn Progress) -> Result<Self> {
        job.merged.warnings.iter().for_each(|warning| progress.warn(warning));
        Self::solve(job, options, store, progress).map_err(|e| e.in_file(&job.list))
    }

    fn solve(job: &Job, options: &Options, store: &Store, progress: &dyn Progress) -> Result<Self> {
        progress.stage("reflections", 0);
        let mut reflections = job.merged.reflections.clone();
        ensure!(
            reflections.len() >= MIN_ORBITS,
            "too few reflections: {} orbits have a positive intensity, and at least {MIN_ORBITS} are needed",
            reflections.len()
        );
        check_size(&job.setting.group, &reflections)?;
        let setting =
            Arc::new(Setting { space: with_round_internal_space(&job.setting, &reflections)?, ..job.setting.clone() });
        let extent = Resolution::of(&setting.space, &reflections);
        let resolution = Resolution {
            physical: extent
                .physical
                .min(options.resolution[0].or(job.physical_limit).unwrap_or(FINEST / job.min_distance)),
            internal: extent.internal.min(options.resolution[1].or(job.internal_limit).unwrap_or(f64::INFINITY)),
        };
        ensure!(
            resolution.physical * job.min_distance > 0.5,
            "too few reflections: they reach {:.3}/Å, which cannot part atoms {} Å apart",
            resolution.physical,
            job.min_distance
        );
        let b_factor = job.b_factor.unwrap_or_else(|| estimate_b_factor(&setting, &job.composition, &reflections));
        let mut sharp = sharpened(&setting.space, &job.composition, b_factor, &reflections);
        let mut summary = PhasingSummary {
            given: job.merged.phased,
            b_factor,
            b_factor_estimated: job.b_factor.is_none(),
            agreeing: 0,
            starts: Vec::new(),
        };
        if !job.merged.phased {
            let inputs = Key::of_stage(&(format!("{setting:?} {sharp:?}"), options.starts, options.seed));
            let flip = || flipping::phase(&setting, &sharp, options.starts, options.seed, progress);
            let (phases, starts) = store.remember("phases.txt", &inputs, progress, flip)?;
            sharp.iter_mut().zip(phases).for_each(|(reflection, phase)| reflection.phase = phase);
            summary.record(&starts, progress);
        }

        progress.stage("surfaces", 0);
        let inventory =
            |sharp: &[Reflection]| Inventory::new(&setting, sharp, resolution, job.min_distance, job.reach());
        let mut found = inventory(&sharp)?;
        let origin = found.nearest_origin(&setting);
        if !job.merged.phased && origin != Coordinates::default() {
            sharp.iter_mut().for_each(|reflection| reflection.phase -= dot(&real(&reflection.indices), &origin));
            found = inventory(&sharp)?;
        }
        reflections.iter_mut().zip(&sharp).for_each(|(reflection, sharp)| reflection.phase = sharp.phase);
        Ok(Self { setting, reflections, sharp, resolution, inventory: found, summary })
    }

    /// How the phases were found.
    pub fn summary(&self) -> &PhasingSummary {
        &self.summary
    }

    /// Writes `phased.csv` into a folder.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut batch = Batch::new(folder.as_ref())?;
        batch.write("phased.csv", |out| phased_csv::write(out, &self.setting, &self.reflections))?;
        batch.commit()
    }
}

impl Job {
    /// The farthest that an atom may lie from its surface's position.
    pub(crate) fn reach(&self) -> f64 {
        self.surfaces.reach.unwrap_or(REACH * self.min_distance)
    }
}

impl PhasingSummary {
    fn record(&mut self, starts: &[flipping::Start], progress: &dyn Progress) {
        let summarise = |s: &flipping::Start| StartSummary {
            cycles: s.cycles,
            converged: s.converged,
            residual: s.residual,
            skewness: s.skewness,
            agreement: s.agreement,
        };
        self.starts = starts.iter().map(summarise).collect();
        self.agreeing = starts.iter().filter(|start| start.agreement >= SAME_SOLUTION).count();
        if !starts[0].converged {
            progress.warn("the best start of charge flipping did not converge; the phases may be wrong");
        } else if self.agreeing == 1 {
            progress.warn("only one start of charge flipping found the best solution; confirm it with more --starts or another --seed");
        }
    }
}

impl fmt::Display for PhasingSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.starts.first() {
            None => write!(f, "Phases: as given")?,
            Some(best) => write!(
                f,
                "Phases: charge flipping, residual {:.3}; {} of {} starts agree",
                best.residual,
                self.agreeing,
                self.starts.len()
            )?,
        }
        write!(f, "; B = {:.2} Å²{}", self.b_factor, if self.b_factor_estimated { " (estimated)" } else { "" })
    }
}
