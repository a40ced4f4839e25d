//! The main job.

use super::backbone::Backbone;
use super::findings::{Findings, PatchSummary, Verdict};
use super::job::Job;
use super::ladder::Ladder;
use super::levels::{Rules, Witness};
use super::options::Options;
use super::phasing::Phased;
use super::predictions::{grow_rules, predict};
use super::sampler::Sampler;
use super::solution::Solution;
use super::summary::explain;
use super::tallies::Ledger;
use super::views::View;
use super::watch::Watch;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::complex::simplicial::Complex;
use crate::io::store::Store;
use crate::io::text::Batch;
use crate::io::xyz::Atoms;
use crate::io::{certificate_file, phased_csv, xyz};
use crate::lattice::slope::Slope;
use std::path::Path;

/// A finished run.
pub struct Outcome {
    pub(crate) findings: Findings,
    pub(crate) phased: Option<Phased>,
    pub(crate) solution: Solution,
    pub(crate) view: Option<View>,
    pub(crate) rules: Option<Rules>,
    atoms: Atoms,
    grown: Option<Atoms>,
    /// Without rules, the complexes that show why, with the names of their files.
    witnesses: Vec<(&'static str, Witness)>,
}

/// Takes a job from its reflections to a verdict on its matching rules.
pub fn run(job: &Job, options: &Options, progress: &dyn Progress) -> Result<Outcome> {
    options.apply(|| {
        let (watch, store) = (Watch::new(progress), Store::new(options.store.as_deref()));
        let phased = Phased::new(job, options, &store, &watch)?;
        let solution = Solution::from_phases(job, &phased, options, &watch)?;
        Outcome::new(&job.name, Some((job, phased)), solution, options, &store, &watch)
    })
}

impl Outcome {
    pub(crate) fn new(
        name: &str,
        data: Option<(&Job, Phased)>,
        solution: Solution,
        options: &Options,
        store: &Store,
        watch: &Watch,
    ) -> Result<Self> {
        watch.stage("sampling", 0);
        let setting = solution.structure.setting.clone();
        let slope = Slope::new(&setting.space);
        if !slope.recognised {
            watch.warn("the slope of physical space is not an algebraic one that rules could lock; if it should be, give the lattice to 12 digits or state its symmetry");
        }
        let mut sampler = Sampler::new(solution.structure.clone(), options)?;
        let (tiling, mut ladder) = (sampler.tiling(0)?, Ladder::default());
        let mut whole = Some(sampler).filter(|_| options.threshold == 1.0);
        for (backbone, structure) in options.backbone.ladder(&solution, &tiling.patch, options.threshold as f32)? {
            if ladder.verdict(options) != Verdict::Locked {
                let mut sampler = whole
                    .take()
                    .filter(|_| backbone == Backbone::All)
                    .map_or_else(|| Sampler::new(structure, options), Ok)?;
                sampler.control_with(&backbone.variants(&solution, &tiling.patch, options.threshold as f32))?;
                let ledger = |colouring| Ledger::new(store, &solution.provenance, options, &backbone, colouring);
                ladder.climb(&backbone, sampler, &slope, ledger, options, watch)?;
            }
        }
        let mut verdict = ladder.verdict(options);
        let Ladder { levels, mut candidates, mut rules, tilted, nearest, view } = ladder;

        watch.stage("validation", 0);
        let measured_mass = data.as_ref().and_then(|data| data.0.mass_density);
        let summarise = |rules: &Rules| predict(rules, &slope, &solution, &tiling.patch, measured_mass, watch);
        let (atoms, job) = (solution.atoms(&tiling.patch), data.as_ref().map(|data| data.0));
        watch.stage("intensities", 0);
        let measurement = atoms.measure(job)?;
        let misfit = job.and_then(|job| solution.misfit(job, &atoms, &measurement));
        if let Some(r) = misfit {
            watch.warn(&format!("the atoms do not explain the data (R = {r:.2} on the strong reflections); check the phases, the setting and the surfaces"));
        }
        // A job that leaves surfaces out expects a misfit.
        let unfounded =
            misfit.is_some() && job.is_some_and(|job| job.surfaces.count.is_none() && job.surfaces.ignore.is_empty());
        if unfounded {
            (verdict, rules) = (Verdict::Inconclusive, None);
            for candidate in &mut candidates {
                candidate.rejected.get_or_insert_with(|| "intensities: the atoms do not explain the data".into());
            }
        }
        let mut findings = Findings {
            format: 1,
            name: name.to_owned(),
            verdict,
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
                measurement,
            },
            levels,
            candidates,
            rules: rules.as_ref().map(summarise),
            warnings: Vec::new(),
            timings: Default::default(),
        };
        // The search worked on symmetric quotients; no verdict stands unless the whole complex agrees.
        let certified = findings
            .rules
            .as_ref()
            .is_none_or(|rules| rules.analysis.rejected.is_none() && rules.analysis.proof.is_some());
        if !certified {
            watch.warn("rules were found, but they were too large to certify and are not reported");
            (findings.verdict, findings.rules, rules) = (Verdict::Inconclusive, None, None);
        }
        let mut grown = None;
        if let Some((rules, summary)) = rules.as_ref().zip(findings.rules.as_mut()).filter(|_| options.grow > 0) {
            let growth = grow_rules(rules, summary, &solution, &atoms, options, watch);
            summary.agreement =
                growth.atoms.measure(job.filter(|_| summary.candidate.backbone == Backbone::All))?.agreement;
            (summary.growth, grown) = (Some(growth.report), Some(growth.atoms));
        }
        let witnesses = [("tilted.json", tilted), ("candidate.json", nearest.map(|nearest| nearest.1))];
        let witnesses = witnesses
            .into_iter()
            .filter_map(|(name, witness)| Some((name, witness.filter(|_| rules.is_none())?)))
            .collect();
        findings.explanation = explain(&findings, unfounded);
        (findings.timings, findings.warnings) = watch.finish();
        Ok(Self { findings, phased: data.map(|data| data.1), solution, view, rules, atoms, grown, witnesses })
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
        batch.write("patch.xyz", |out| xyz::write(out, &self.atoms))?;
        batch.remove("grown.xyz");
        self.grown.iter().try_for_each(|atoms| batch.write("grown.xyz", |out| xyz::write(out, atoms)))?;
        let analysis = self.findings.rules.as_ref().map(|rules| &rules.analysis);
        let rules =
            self.rules().map(|complex| ("rules.json", complex, analysis.and_then(|analysis| analysis.proof.as_ref())));
        let witnesses = self.witnesses.iter().map(|(name, witness)| (*name, &witness.complex, Some(&witness.proof)));
        ["rules.json", "tilted.json", "candidate.json"].into_iter().for_each(|name| batch.remove(name));
        certificate_file::add(&mut batch, &rules.into_iter().chain(witnesses).collect::<Vec<_>>())?;
        certificate_file::add_map(
            &mut batch,
            "inflation.json",
            analysis.and_then(|analysis| analysis.inflation()).zip(self.rules()),
        )?;
        batch.write("report.html", |out| out.write_all(crate::report::page::page(self).as_bytes()))?;
        batch.write_json("result.json", &self.findings, true)?;
        batch.commit()
    }

    /// The atoms of the observed patch.
    pub fn atoms(&self) -> &Atoms {
        &self.atoms
    }

    /// The atoms grown from the rules.
    pub fn grown(&self) -> Option<&Atoms> {
        self.grown.as_ref()
    }
}
