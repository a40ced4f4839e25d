//! Growing a patch from rules, and measuring it.

use crate::base::error::{Result, ensure};
use crate::base::matrix::norm;
use crate::base::point::{Coordinates, Point, off_lattice, rounded, sub, wrapped};
use crate::base::progress::Progress;
use crate::base::random::Random;
use crate::complex::simplicial::Complex;
use crate::growth::assembly::Grower;
use crate::growth::board::Node;
use crate::growth::defects::{fill_holes, fractions, punctured};
use crate::io::text::Batch;
use crate::io::xyz::{self, Atoms};
use crate::lattice::slope::Slope;
use crate::lattice::superspace::ball_volume;
use crate::validate::bounds::{BOUNDED, PhasonBound, phason_bound};
use crate::validate::phason::{Phason, phason};
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// The largest patch that can be grown; each atom takes up to 10 kB.
pub const MAX_ATOMS: usize = 300_000;

/// What growth may vary. Start from `GrowthOptions::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GrowthOptions {
    /// The size of the patch.
    pub atoms: usize,
    /// Decides every random choice.
    pub seed: u64,
    /// The work after which contradictions become defects, in units of roughly a second.
    pub budget: f64,
    /// The share of the vertices whose tiles are afterwards replaced by defects.
    pub defect_rate: f64,
    /// The tiles that fill holes; by default, the shapes of the rules' own.
    pub defects: Option<Complex>,
}

impl Default for GrowthOptions {
    fn default() -> Self {
        Self { atoms: 2000, seed: 1, budget: 30.0, defect_rate: 0.0, defects: None }
    }
}

/// The contents of `growth.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GrowthReport {
    /// The version of this layout.
    pub format: u32,
    /// The atoms in the patch; fewer than asked for if growth died.
    pub atoms: usize,
    /// The radius of the patch, in Å.
    pub radius: f64,
    /// Atoms per Å^d.
    pub density: f64,
    /// The share of the ball that does not obey the rules, measured at 100,000 random points.
    pub defect_fraction: f64,
    /// The part of that share in which not even a defect tile fitted.
    pub void_fraction: f64,
    /// Guesses that were undone.
    pub backtracks: u64,
    /// If given, it is proved that the rules tile no ball of this radius around a vertex.
    pub no_patch_of_radius: Option<f64>,
    /// The phason coordinate.
    pub phason: Phason,
    /// Whether its spread keeps to the bound; `None` without a bound.
    pub within_bound: Option<bool>,
}

/// A grown patch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Growth {
    /// What was measured.
    pub report: GrowthReport,
    /// The atoms. `surfaces` and `sites` number the distinct points y_j of the rules.
    pub atoms: Atoms,
}

/// Assembles a patch from the rules alone.
pub fn grow(rules: &Complex, options: &GrowthOptions, progress: &dyn Progress) -> Result<Growth> {
    ensure!(
        (1..=MAX_ATOMS).contains(&options.atoms),
        "a grown patch must have from 1 to {MAX_ATOMS} atoms, or it may not fit in memory"
    );
    ensure!((0.0..=0.5).contains(&options.defect_rate), "the defect rate must be from 0 to 0.5");
    ensure!((0.001..=1e6).contains(&options.budget), "the budget must be from 0.001 to 10⁶");
    let same_lattice = |other: &Complex| {
        other.space.dimension == rules.space.dimension
            && other.space.rank == rules.space.rank
            && other.space.reciprocal.plus(-1.0, &rules.space.reciprocal).largest()
                <= 1e-9 * rules.space.reciprocal.largest()
    };
    ensure!(
        options.defects.as_ref().is_none_or(same_lattice),
        "the complex of defects has another lattice than the rules"
    );
    progress.stage("growth, bound", 0);
    let chains = (rules.tiles() <= BOUNDED).then(|| rules.chains(0..rules.tiles() as u32));
    let untilted = chains
        .filter(|chains| chains.cycles().is_some_and(|cycles| Slope::new(&rules.space).is_untilted(&cycles.image)));
    let mut growth = grow_within(
        rules,
        untilted.and_then(|chains| phason_bound(rules, &chains)).map(|found| found.0),
        options,
        progress,
    );
    if growth.report.defect_fraction > 0.0 {
        growth.report.no_patch_of_radius = Grower::new(rules).refute((options.budget * 1e5) as u64);
    }
    Ok(growth)
}

/// As `grow`, for rules whose bound is known and whose refutation was already tried.
pub fn grow_within(
    rules: &Complex,
    mut bound: Option<PhasonBound>,
    options: &GrowthOptions,
    progress: &dyn Progress,
) -> Growth {
    progress.stage("growth", 100);
    let (d, grower, budget) = (rules.dimension(), Grower::new(rules), (options.budget * 1e6) as u64);
    let (assembly, radius) = grower.grow(options.atoms, options.seed, budget, progress);
    let (backtracks, mut board, mut random) =
        (assembly.backtracks, assembly.board, Random::new(options.seed, "defects", 0));
    if options.defect_rate > 0.0 {
        board = punctured(&board, rules, options.defect_rate, radius - board.reach, &mut random);
    }
    let source = options.defects.as_ref().unwrap_or(rules);
    fill_holes(&mut board, source, radius, &mut random);
    let [filled, void] = fractions(&board, d, radius, &mut random);

    let mut nodes: Vec<&Node> =
        board.nodes.iter().filter(|node| norm(&node.position) <= radius * (1.0 + 1e-12)).collect();
    nodes.sort_by(|a, b| norm(&a.position).total_cmp(&norm(&b.position)));
    nodes.truncate(options.atoms);
    let (lifts, positions): (Vec<Coordinates>, Vec<Point>) =
        nodes.iter().map(|node| (node.lift, node.position)).unzip();
    // No cube of edge r holds more defects than the whole patch does, or than its own volume, and
    // the lesser of the two is at most this times r^(d−1).
    let (fraction, volume) = (filled + void, ball_volume(d, radius));
    let excess = (fraction * volume).powf(1.0 / d as f64);
    bound.iter_mut().for_each(|bound| bound.admit(source));
    let phason = phason(&rules.space, &lifts, |r| {
        bound.as_ref().map(|bound| if fraction > 0.0 { bound.with_defects(r, fraction, excess) } else { bound.at(r) })
    });
    let within_bound = phason
        .spread
        .iter()
        .map(|entry| Some(entry.spread <= entry.bound?))
        .collect::<Option<Vec<bool>>>()
        .map(|each| !each.contains(&false));
    let report = GrowthReport {
        format: 1,
        atoms: nodes.len(),
        radius,
        density: nodes.len() as f64 / volume.max(f64::MIN_POSITIVE),
        defect_fraction: fraction,
        void_fraction: void,
        backtracks,
        no_patch_of_radius: None,
        phason,
        within_bound,
    };
    Growth { report, atoms: listed(rules, &lifts, positions) }
}

fn listed(rules: &Complex, lifts: &[Coordinates], positions: Vec<Point>) -> Atoms {
    let (rank, mut offsets) = (rules.space.rank, Vec::<Coordinates>::new());
    let mut site = |lift: &Coordinates| {
        let known = offsets.iter().position(|offset| off_lattice(&sub(offset, lift)) < 1e-6);
        offsets.extend(known.is_none().then(|| wrapped(lift)));
        known.unwrap_or(offsets.len() - 1) as u32
    };
    // Numbering the rules' own points first keeps the numbers the same in every patch.
    for offset in rules.offsets.iter().take(1000) {
        site(offset);
    }
    let sites: Vec<u32> = lifts.iter().map(site).collect();
    let indices = lifts
        .iter()
        .zip(&sites)
        .map(|(lift, &site)| rounded(&sub(lift, &offsets[site as usize]))[..rank].iter().map(|&l| l.into()).collect())
        .collect();
    Atoms {
        species: vec!["X".into(); sites.len()],
        positions,
        surfaces: sites.clone(),
        sites,
        indices,
        offsets: offsets.iter().map(|offset| offset[..rank].to_vec()).collect(),
        lattice: rules.space.reciprocal.to_rows(),
        dimension: rules.dimension(),
    }
}

impl Growth {
    /// Writes `patch.xyz` and `growth.json` into a folder.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        ensure!(
            !folder.as_ref().join("result.json").exists(),
            "{} holds a run, whose patch would be lost; choose another folder",
            folder.as_ref().display()
        );
        let mut batch = Batch::new(folder.as_ref())?;
        batch.write("patch.xyz", |out| xyz::write(out, &self.atoms))?;
        batch.write_json("growth.json", &self.report, true)?;
        batch.commit()
    }
}

impl fmt::Display for Phason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mean phason strain {:.4}", self.strain_norm)?;
        self.spread.last().map_or(Ok(()), |last| {
            write!(f, ", spread {:.2} Å over {:.0} Å", last.spread, last.distance)?;
            last.bound.map_or(Ok(()), |bound| write!(f, " (bound {bound:.0} Å)"))
        })
    }
}

impl fmt::Display for GrowthReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Grown patch: {} atoms, {} defects; {}",
            self.atoms,
            super::summary::percent(self.defect_fraction),
            self.phason
        )?;
        self.no_patch_of_radius.map_or(Ok(()), |radius| {
            write!(f, "\nThe rules do not tile space: an exhaustive search found no patch of radius {radius:.2} Å.")
        })
    }
}
