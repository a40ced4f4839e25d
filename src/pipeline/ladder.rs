//! Trying one refinement after another, on one substructure after another.

use super::backbone::Backbone;
use super::findings::{CandidateSummary, LevelSummary, Verdict};
use super::levels::{Level, Rules, Stage, Witness, explore};
use super::options::{Options, Refinement};
use super::sampler::{HOPELESS, SUFFICIENT, Sampler};
use super::tallies::Ledger;
use super::views::View;
use crate::base::error::Result;
use crate::base::point::distance;
use crate::base::progress::Progress;
use crate::complex::census::{Colouring, Tiling};
use crate::complex::quotient::Probes;
use crate::lattice::slope::Slope;
use crate::patch::neighbours::Neighbours;

/// The most ranges that are tried.
const MAX_RANGES: usize = 40;

/// What the levels tried so far have shown.
#[derive(Default)]
pub struct Ladder {
    pub levels: Vec<LevelSummary>,
    pub candidates: Vec<CandidateSummary>,
    pub rules: Option<Rules>,
    pub tilted: Option<Witness>,
    pub nearest: Option<(f64, Witness)>,
    /// Of the level with the rules, or else of the first.
    pub view: Option<View>,
}

/// The distances between atoms, up to `limit`, that at least one atom in a hundred has.
fn shells(tiling: &Tiling, limit: f64) -> Vec<f64> {
    let neighbours = Neighbours::new(&tiling.points, limit);
    let centres: Vec<_> = tiling.points.iter().step_by(tiling.points.len() / 3000 + 1).collect();
    let mut distances = Vec::new();
    for centre in &centres {
        neighbours
            .within(centre, limit * (1.0 + 1e-7), |other| distances.push(distance(centre, &tiling.points[other])));
    }
    distances.sort_by(f64::total_cmp);
    distances
        .chunk_by(|a, b| b - a < 1e-8 * b)
        .filter(|shell| shell[0] > 0.0 && 100 * shell.len() >= centres.len())
        .map(|shell| shell[0])
        .collect()
}

fn colourings(sampler: &mut Sampler, options: &Options) -> Result<Vec<Colouring>> {
    let tiling = sampler.tiling(0)?;
    // No sample could cover the neighbourhoods of more than some hundred atoms.
    let farthest = tiling.patch.radius
        * (600.0 / tiling.points.len().max(1) as f64).powf(1.0 / sampler.structure.setting.space.dimension as f64);
    Ok(match options.refinement {
        Refinement::Stars => (0..=options.max_level).map(Colouring::Stars).collect(),
        Refinement::Range(range) => {
            crate::base::error::ensure!(
                range <= farthest,
                "a range of {range} Å holds more than 600 neighbours, whose classes would not fit in memory; use at most {farthest:.1} Å"
            );
            vec![Colouring::Range(range)]
        }
        Refinement::RangesUpTo(limit) => [Colouring::Stars(0)]
            .into_iter()
            .chain(shells(&tiling, limit.min(farthest)).into_iter().take(MAX_RANGES).map(Colouring::Range))
            .collect(),
    })
}

impl Ladder {
    pub fn verdict(&self, options: &Options) -> Verdict {
        match &self.rules {
            Some(rules) if rules.summary.coverage >= options.min_coverage => Verdict::Locked,
            Some(_) => Verdict::Candidate,
            None if self.levels.iter().any(|level| level.budget_spent || level.unseen > SUFFICIENT) => {
                Verdict::Inconclusive
            }
            None => Verdict::NotLocked,
        }
    }

    /// Refines one substructure until it locks, or its sample becomes too poor.
    pub fn climb<'a>(
        &mut self,
        backbone: &Backbone,
        mut sampler: Sampler,
        slope: &Slope,
        ledger: impl Fn(Colouring) -> Ledger<'a>,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<()> {
        let (probes, colourings) = (Probes::new(&sampler.structure.setting), colourings(&mut sampler, options)?);
        let first = usize::from(matches!(options.refinement, Refinement::Range(_)));
        for (level, &colouring) in (first..).zip(&colourings) {
            let ledger = &ledger(colouring);
            let sample = sampler.sample(colouring, ledger, &format!("sampling, level {level}"), progress)?;
            if level == first && sample.tally.near_ties > 0 {
                progress.warn(&format!("{} faces of the sample were nearly but not exactly cospherical; equivalent places may be split into cells in different ways", sample.tally.near_ties));
            }
            self.record(
                explore(&Stage { backbone, level, slope, probes: &probes, ledger, options }, &sample, progress)?,
                options,
            );
            // Refining multiplies the classes, so after a poor sample the next would be hopeless.
            if self.verdict(options) == Verdict::Locked || sample.unseen > HOPELESS / 5.0 {
                break;
            }
        }
        Ok(())
    }

    fn record(&mut self, found: Level, options: &Options) {
        self.levels.push(found.summary);
        self.candidates.extend(found.candidates);
        let standing = |rules: &Option<Rules>| rules.as_ref().map(|rules| rules.summary.standing(options));
        if self.view.is_none() || standing(&found.rules) > standing(&self.rules) {
            self.view = Some(found.view);
        }
        self.rules =
            found.rules.into_iter().chain(self.rules.take()).max_by_key(|rules| rules.summary.standing(options));
        // A tilted cycle stays one when colours are forgotten, so the last speaks for all levels.
        self.tilted = found.tilted.or(self.tilted.take());
        self.nearest = found.nearest.into_iter().chain(self.nearest.take()).max_by(|a, b| a.0.total_cmp(&b.0));
    }
}
