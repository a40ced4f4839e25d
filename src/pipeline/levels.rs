//! Building the observed complex at one refinement, and searching it.

use super::backbone::Backbone;
use super::findings::{CandidateSummary, LevelSummary, Nearness, SweepStep};
use super::options::Options;
use super::sampler::Sample;
use super::tallies::Ledger;
use super::views::View;
use crate::analysis::certificate::Proof;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::complex::census::Tally;
use crate::complex::observed::{MAX_CELLS, Observed};
use crate::complex::quotient::Probes;
use crate::complex::simplicial::Complex;
use crate::complex::triangulate::{Triangulated, triangulate};
use crate::exact::programme::Solution;
use crate::io::store::Key;
use crate::lattice::slope::Slope;
use crate::rules::judge::{Candidate, Judge, OVERUSE, Rejection};
use crate::rules::nearness::strain_costs;
use crate::rules::search::{Hunt, Search};
use crate::validate::cone::Cone;

/// The rank of H_d, which symmetry does not give, is reported up to this many cells.
const SMALL: usize = 10_000;

/// The best candidate of a level.
pub struct Rules {
    pub summary: CandidateSummary,
    pub range: f64,
    pub triangulated: Triangulated,
    /// One tile of the observed complex for each of its commonest shapes, to serve as defects.
    pub shapes: Complex,
}

pub struct Level {
    pub summary: LevelSummary,
    pub candidates: Vec<CandidateSummary>,
    pub rules: Option<Rules>,
    /// Without rules: a small subcomplex with a tilted cycle.
    pub tilted: Option<Witness>,
    /// Without rules: the rejected candidate of greatest coverage that has a positive cycle.
    pub nearest: Option<(f64, Witness)>,
    /// Of the rules, or else of the widest untilted subcomplex.
    pub view: View,
}

/// A complex and what is proved about it.
pub struct Witness {
    pub complex: Complex,
    pub proof: Proof,
}

/// The most cells of a rejected candidate that gets a certificate.
const CERTIFIED: usize = 200_000;
/// The most cells of a prefix of the sweep whose image is reported.
const CHARTED: usize = 100_000;

impl Witness {
    /// A proof that the tiles are tilted, or else that they lock and carry a positive cycle.
    fn new(observed: &Observed, slope: &Slope, tiles: &[u32]) -> Option<Self> {
        let Triangulated { complex, owners, .. } = triangulate(observed, tiles);
        let chains = complex.chains(0..complex.tiles() as u32);
        let cycles = chains.cycles()?;
        let proof = Proof::tilted(slope, &cycles).or_else(|| {
            match Cone::new(&chains, owners.clone(), slope, complex.dimension()).any() {
                Solution::Optimal(frequencies) => Proof::locked(slope, &chains, &cycles, &owners, &frequencies),
                _ => None,
            }
        })?;
        Some(Self { complex, proof })
    }
}

impl CandidateSummary {
    /// Greater is better: enough coverage, then conservation of matter, then coverage.
    pub(crate) fn standing(&self, options: &Options) -> (bool, bool, u64) {
        let enough = self.coverage >= options.min_coverage;
        (enough, enough && self.conserves_matter, self.coverage.to_bits())
    }
}

fn reason(rejection: &Rejection) -> String {
    match rejection {
        Rejection::NoPositiveCycle => "positive cycle: none has the slope of physical space".into(),
        Rejection::NotSurrounded(Some(orbit)) => {
            format!("reduction: the vertices of orbit {orbit} cannot be surrounded")
        }
        Rejection::NotSurrounded(None) => "reduction: the tiles that can be surrounded carry no positive cycle".into(),
        Rejection::Disconnected => "connectedness: no connected part is symmetric and carries a positive cycle".into(),
        Rejection::Overuse => {
            format!("frequencies: every positive cycle uses some tile over {OVERUSE} times as often as the sample does")
        }
        Rejection::Fragile => {
            "threshold: every positive cycle needs tiles that fade when the peaks are cut lower or higher".into()
        }
        Rejection::NoTiling(radius) => format!("growth: no patch of radius {radius:.1} Å exists"),
        Rejection::Undecided => "budget: a test was too large to finish".into(),
    }
}

/// Prefixes whose lengths grow by a third each time.
fn sweep_steps(judge: &Judge, fresh: &Tally) -> Vec<SweepStep> {
    let (observed, all, mut rank) = (judge.observed, judge.observed.all(), Some(0));
    let lengths = std::iter::successors(Some(1), |&length| {
        (length < all.len()).then(|| (length + 1 + length / 3).min(all.len()))
    });
    let step = |length: usize| {
        let prefix = &all[..length];
        if rank != Some(judge.slope.direction.len()) {
            rank = (observed.cell_count(prefix) <= CHARTED)
                .then(|| judge.image(prefix))
                .flatten()
                .map(|image| image.rank());
        }
        SweepStep {
            cell_orbits: length,
            merit: observed.tiles[length - 1].merit,
            coverage: observed.coverage(prefix, fresh),
            image_rank: rank,
        }
    };
    lengths.filter(|_| !all.is_empty()).map(step).collect()
}

/// One level of one substructure.
pub struct Stage<'a> {
    pub backbone: &'a Backbone,
    pub level: usize,
    pub slope: &'a Slope,
    pub probes: &'a Probes,
    pub ledger: &'a Ledger<'a>,
    pub options: &'a Options,
}

pub fn explore(stage: &Stage, sample: &Sample, progress: &dyn Progress) -> Result<Level> {
    let &Stage { backbone, level, slope, probes, ledger, options } = stage;
    progress.stage(&format!("complex, level {level}"), 0);
    let observed = Observed::new(&sample.census, &sample.tally, &sample.controls);
    let judge = Judge::new(&observed, slope, probes);
    let whole = judge.whole_image();

    progress.stage(&format!("search, level {level}"), 100);
    // Rules that miss as much as the sample does could not be told from chance.
    let search = if options.search == Search::Auto && sample.unseen > 1.0 - options.min_coverage {
        Search::Sweep
    } else {
        options.search
    };
    let inputs = Key::of(&(&sample.key, search, options.budget, options.min_coverage));
    let hunt = ledger.store.remember(&ledger.file("search"), &inputs, progress, || {
        Ok(Hunt::new(&judge).run(search, (options.budget * 1e6) as u64, options.min_coverage, progress))
    })?;
    let found = &hunt.candidates;
    let describe = |candidate: &Candidate| CandidateSummary {
        backbone: backbone.clone(),
        level,
        cell_orbits: candidate.tiles.len(),
        cells: observed.cell_count(&candidate.tiles),
        coverage: observed.coverage(&candidate.tiles, &sample.fresh.1.tally),
        image_rank: candidate.image_rank,
        conserves_matter: candidate.conserving,
        rejected: candidate.rejected.as_ref().map(reason),
    };
    let candidates: Vec<CandidateSummary> = found.iter().map(describe).collect();
    let best = found
        .iter()
        .zip(&candidates)
        .filter(|(candidate, _)| candidate.rejected.is_none())
        .max_by_key(|(_, summary)| summary.standing(options));
    let rules = best.map(|(candidate, summary)| Rules {
        summary: summary.clone(),
        range: sample.tally.range,
        triangulated: triangulate(&observed, &candidate.tiles),
        shapes: triangulate(&observed, &observed.distinct_shapes()).complex,
    });

    let all = observed.all();
    let is_tilted = whole.as_ref().map(|whole| !slope.is_untilted(whole));
    let support = (rules.is_none() && is_tilted != Some(false)).then(|| judge.least_tilted(&all)).flatten();
    let tilted = support
        .filter(|tiles| observed.cell_count(tiles) <= MAX_CELLS / 4)
        .and_then(|tiles| Witness::new(&observed, slope, &tiles));
    let positive = found.iter().zip(&candidates).filter(|(candidate, summary)| {
        rules.is_none()
            && summary.cells <= CERTIFIED
            && !matches!(candidate.rejected, None | Some(Rejection::NoPositiveCycle | Rejection::Undecided))
    });
    let nearest = positive
        .max_by(|a, b| a.1.coverage.total_cmp(&b.1.coverage))
        .and_then(|(candidate, summary)| Some((summary.coverage, Witness::new(&observed, slope, &candidate.tiles)?)));
    let nearness = (rules.is_none() && is_tilted == Some(true) && search != Search::Sweep).then(|| {
        progress.stage(&format!("nearness, level {level}"), 0);
        let (strains, tiles) = strain_costs(&judge, &hunt.widest);
        let coverage = |tiles: &[u32]| observed.coverage(tiles, &sample.fresh.1.tally);
        Nearness { coverage: coverage(&hunt.widest), among: coverage(&tiles), strains }
    });
    let view = View::new(level, &observed, sample, best.map_or(&hunt.widest, |best| &best.0.tiles));
    let vertex_orbits = observed.vertex_orbits(&all);
    let summary = LevelSummary {
        backbone: backbone.clone(),
        level,
        range: sample.tally.range,
        vertex_orbits: vertex_orbits.len(),
        cell_orbits: all.len(),
        vertices: vertex_orbits.iter().map(|&orbit| observed.palette().orbits.size(orbit)).sum(),
        faces: (0..observed.faces.orbits.count() as u32).map(|orbit| observed.faces.orbits.size(orbit)).sum(),
        cells: observed.cell_count(&all),
        cycle_rank: (observed.cell_count(&all) <= SMALL)
            .then(|| judge.invariants(&all, &[0]))
            .flatten()
            .map(|found| found.cycles.rank()),
        image_rank: whole.as_ref().map(|whole| whole.rank()),
        tilted: is_tilted.or(tilted.as_ref().map(|_| true)),
        unseen: sample.unseen,
        atoms: sample.tally.atoms,
        sampling: sample.end,
        budget_spent: hunt.budget_spent
            || (hunt.gave_up || judge.gave_up.get()) && !hunt.exhaustive
            || rules.is_none() && is_tilted == Some(true) && tilted.is_none(),
        exhaustive: hunt.exhaustive,
        coverage_bound: hunt.bound,
        nearness,
        sweep: sweep_steps(&judge, &sample.fresh.1.tally),
    };
    Ok(Level { summary, candidates, rules, tilted, nearest, view })
}
