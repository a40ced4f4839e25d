//! The main job.

use super::findings::{Findings, LevelSummary, PatchSummary, RulesSummary, Verdict};
use super::job::Job;
use super::levels::{Rules, explore};
use super::options::Options;
use super::phasing::Phased;
use super::sampler::{HOPELESS, SUFFICIENT, Sampler};
use super::solution::Solution;
use super::summary::explain;
use super::watch::Watch;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::complex::census::{Colouring, Tiling};
use crate::complex::quotient::Probes;
use crate::complex::simplicial::Complex;
use crate::io::text::Batch;
use crate::io::{complex_file, phased_csv, xyz};
use crate::lattice::slope::Slope;
use crate::validate::cone::Cone;
use std::path::Path;
use std::sync::Arc;

/// A finished run.
pub struct Outcome {
    pub(crate) findings: Findings,
    pub(crate) phased: Option<Phased>,
    pub(crate) solution: Solution,
    pub(crate) tiling: Arc<Tiling>,
    pub(crate) rules: Option<Rules>,
}

/// Takes a job from its reflections to a verdict on its matching rules.
pub fn run(job: &Job, options: &Options, progress: &dyn Progress) -> Result<Outcome> {
    options.apply(|| {
        let watch = Watch::new(progress);
        let phased = Phased::new(job, options, &watch)?;
        let solution = Solution::from_phases(job, &phased, options, &watch)?;
        Outcome::new(&job.name, Some((job, phased)), solution, options, &watch)
    })
}

fn verdict(rules: Option<&Rules>, levels: &[LevelSummary], options: &Options) -> Verdict {
    match rules {
        Some(rules) if rules.summary.coverage >= options.min_coverage => Verdict::Locked,
        Some(_) => Verdict::Candidate,
        None if levels.iter().any(|level| level.budget_spent || level.unseen > SUFFICIENT) => Verdict::Inconclusive,
        None => Verdict::NotLocked,
    }
}

impl Outcome {
    pub(crate) fn new(
        name: &str,
        data: Option<(&Job, Phased)>,
        solution: Solution,
        options: &Options,
        watch: &Watch,
    ) -> Result<Self> {
        watch.stage("sampling", 0);
        let setting = solution.structure.setting.clone();
        let slope = Slope::new(&setting.space);
        let probes = Probes::new(&setting);
        if !slope.recognised {
            watch.warn("the slope of physical space is not an algebraic one that rules could lock; if it should be, give the lattice to 12 digits or state its symmetry");
        }
        let mut sampler = Sampler::new(solution.structure.clone(), options)?;
        let tiling = sampler.tiling(0)?;
        let (mut levels, mut candidates, mut rules) = (Vec::new(), Vec::new(), None::<Rules>);
        for level in 0..=options.max_level {
            let sample = sampler.sample(Colouring::Stars(level), &format!("sampling, level {level}"), watch)?;
            if level == 0 && sample.tally.near_ties > 0 {
                watch.warn(&format!("{} faces of the sample were nearly but not exactly cospherical; equivalent places may be split into cells in different ways", sample.tally.near_ties));
            }
            let found = explore(level, &sample, &slope, &probes, options, watch);
            levels.push(found.summary);
            candidates.extend(found.candidates);
            rules = found.rules.into_iter().chain(rules).max_by_key(|rules| rules.summary.standing(options));
            // Refining multiplies the classes, so after a poor sample the next would be hopeless.
            if verdict(rules.as_ref(), &levels, options) == Verdict::Locked || sample.unseen > HOPELESS / 5.0 {
                break;
            }
        }

        watch.stage("validation", 0);
        let summarise = |rules: &Rules| {
            let complex = &rules.triangulated.complex;
            let chains = complex.chains(0..complex.tiles() as u32);
            let range = Cone::new(&chains, rules.triangulated.owners.clone(), &slope, complex.dimension())
                .range(&chains.counting(|_| true));
            RulesSummary {
                candidate: rules.summary.clone(),
                range: rules.range,
                density: range.map(|ends| ends.map(|end| slope.density(&end))),
            }
        };
        let mut findings = Findings {
            format: 1,
            name: name.to_owned(),
            verdict: verdict(rules.as_ref(), &levels, options),
            explanation: Vec::new(),
            dimension: setting.space.dimension,
            options: options.clone(),
            basis: setting.basis.transposed().to_rows(),
            reflections: data.as_ref().map(|data| data.0.inspect()),
            phasing: data.as_ref().map(|data| data.1.summary.clone()),
            resolution: solution.resolution.map(|limits| [limits.physical, limits.internal]),
            surfaces: solution.surfaces.clone(),
            unused_surfaces: solution.unused.clone(),
            patch: PatchSummary {
                atoms: tiling.points.len(),
                density: solution.structure.density(&tiling.patch),
                radius: tiling.patch.radius,
            },
            levels,
            candidates,
            rules: rules.as_ref().map(summarise),
            warnings: Vec::new(),
            timings: Default::default(),
        };
        findings.explanation = explain(&findings);
        (findings.timings, findings.warnings) = watch.finish();
        Ok(Self { findings, phased: data.map(|data| data.1), solution, tiling, rules })
    }

    /// The verdict and all that supports it. Displays as a summary for people.
    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// The best rules, if any passed the tests.
    pub fn rules(&self) -> Option<&Complex> {
        self.rules.as_ref().map(|rules| &rules.triangulated.complex)
    }

    /// Writes the output files into a folder. They replace those of an earlier run together.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut batch = Batch::new(folder.as_ref())?;
        match &self.phased {
            Some(phased) => {
                batch.write("phased.csv", |out| phased_csv::write(out, &phased.setting, &phased.reflections))?
            }
            None => batch.remove("phased.csv"),
        }
        batch.write("patch.xyz", |out| xyz::write(out, &self.atoms()))?;
        match self.rules() {
            Some(complex) => batch.write("rules.json", |out| complex_file::write(out, complex))?,
            None => batch.remove("rules.json"),
        }
        batch.write_json("result.json", &self.findings, true)?;
        batch.commit()
    }

    /// The atoms of the observed patch.
    pub fn atoms(&self) -> xyz::Atoms {
        let (structure, patch) = (&self.solution.structure, &self.tiling.patch);
        let rank = structure.setting.space.rank;
        xyz::Atoms {
            species: self
                .solution
                .species(patch)
                .into_iter()
                .map(|element| element.map_or("X", |element| &element.symbol).to_owned())
                .collect(),
            positions: patch.atoms.iter().map(|atom| atom.position()).collect(),
            surfaces: patch.atoms.iter().map(|atom| structure.orbit(atom) as u32).collect(),
            sites: patch.atoms.iter().map(|atom| atom.site).collect(),
            indices: patch
                .atoms
                .iter()
                .map(|atom| atom.translation[..rank].iter().map(|&l| l.into()).collect())
                .collect(),
            offsets: structure.sites.sites.iter().map(|site| site.offset[..rank].to_vec()).collect(),
        }
    }
}
