//! Storing tallies, resuming from them, and merging those of other runs.

use super::backbone::Backbone;
use super::job::Job;
use super::options::Options;
use super::phasing::Phased;
use crate::base::error::{Result, ensure};
use crate::base::progress::Progress;
use crate::complex::census::{Census, Colouring, Tally};
use crate::complex::transfer::Portable;
use crate::diffraction::merge::turn;
use crate::io::store::{Key, Store};
use serde::{Deserialize, Serialize};

/// The strongest orbits, whose phases show whether two runs found the same solution.
const COMPARED: usize = 100;

/// What a structure was made from.
#[derive(Clone, Default, Serialize)]
pub struct Provenance {
    /// The same for all seeds. Tallies hold it, so later versions must compute it as this one does.
    material: Key,
    /// Everything else that the structure depends on.
    details: Key,
    phases: Vec<f64>,
}

impl Provenance {
    pub fn of_model(name: &str) -> Self {
        Self { material: Key::of(&name), ..Self::default() }
    }

    pub fn of_data(job: &Job, phased: &Phased, options: &Options) -> Self {
        let (choice, reflections) = (&job.surfaces, &phased.reflections);
        let lattice = job.setting.space.reciprocal.map(|x| (x * 1e7).round() + 0.0).to_rows();
        let group: Vec<_> =
            job.setting.group.operations.iter().map(|g| g.map.matrix.map(|x| x + 0.0).to_rows()).collect();
        let data: Vec<_> = reflections.iter().map(|r| (r.indices, r.amplitude as f32)).collect();
        let formula: Vec<_> = job.composition.0.iter().map(|(element, share)| (&element.symbol, share)).collect();
        let species: Vec<_> = choice.species.iter().map(|element| element.as_ref().map(|e| &e.symbol)).collect();
        let limits = [job.physical_limit, job.internal_limit, options.resolution[0], options.resolution[1]];
        let surfaces = (choice.count, &choice.ignore, species, choice.cut, choice.reach);
        let mut strongest: Vec<_> = reflections.iter().collect();
        strongest.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        Self {
            material: Key::of(&(lattice, group, data, job.min_distance, formula, job.b_factor, limits, surfaces)),
            details: Key::of(&format!("{:?}", (&phased.setting, &phased.sharp, phased.resolution))),
            phases: strongest.iter().take(COMPARED).map(|r| r.phase).collect(),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Record {
    /// Tallies with the same subject can be merged.
    subject: Key,
    seed: u64,
    phases: Vec<f64>,
    /// The patches in the tally. The census also holds the classes of the next.
    patches: usize,
    classes: Portable,
}

/// Where the tally of one backbone under one colouring is kept.
pub struct Ledger<'a> {
    pub store: &'a Store,
    options: &'a Options,
    provenance: &'a Provenance,
    /// Part of the names of its files.
    label: String,
    subject: Key,
    inputs: Key,
}

impl<'a> Ledger<'a> {
    pub fn new(
        store: &'a Store,
        provenance: &'a Provenance,
        options: &'a Options,
        backbone: &Backbone,
        colouring: Colouring,
    ) -> Self {
        let colours = match colouring {
            Colouring::Stars(level) => format!("level-{level}"),
            Colouring::Range(range) => format!("range-{range:.5}"),
        };
        let points: String =
            backbone.to_string().chars().take(60).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).collect();
        let subject = Key::of(&(&provenance.material, backbone, &colours, options.threshold, options.thinning));
        let inputs = Key::of_stage(&(&subject, provenance, format!("{colouring:?}"), options.seed, options.atoms));
        Self { store, options, provenance, label: format!("{points}-{colours}"), subject, inputs }
    }

    pub fn file(&self, stage: &str) -> String {
        format!("{stage}-{}.txt", self.label)
    }

    /// Fills an empty census from the stored tally, and returns that with its number of patches.
    pub fn resume(&self, census: &mut Census) -> Result<Option<(Tally, usize)>> {
        let record = self.store.load::<Record>(&self.file("tally"), &self.inputs);
        record.map(|record| Ok((census.import(&record.classes)?, record.patches))).transpose()
    }

    pub fn save(&self, census: &Census, tally: &Tally, patches: usize, progress: &dyn Progress) {
        let (subject, seed, phases) = (self.subject.clone(), self.options.seed, self.provenance.phases.clone());
        let record = || Record { subject, seed, phases, patches, classes: census.export(tally) };
        self.store.save(&self.file("tally"), &self.inputs, record, progress);
    }

    /// Adds the tallies of the runs that the options name. Returns a key of the whole sample.
    pub fn merge(&self, census: &mut Census, tally: &mut Tally, progress: &dyn Progress) -> Result<Key> {
        let (mut seeds, mut parts) = (vec![self.options.seed], Vec::new());
        for folder in &self.options.merge {
            let Some(path) = Store::new(Some(folder)).find(&self.file("tally")) else {
                progress.warn(&format!("{} has no tally for {}; none is merged there", folder.display(), self.label));
                continue;
            };
            let (inputs, record): (_, Record) = Store::read(&path)?;
            let imported = self.check(&record, &seeds).and_then(|()| census.import(&record.classes));
            tally.add(&imported.map_err(|e| e.in_file(&path))?);
            seeds.push(record.seed);
            parts.push((inputs, record.patches));
        }
        Ok(Key::of(&(&self.inputs, parts)))
    }

    fn check(&self, record: &Record, seeds: &[u64]) -> Result<()> {
        ensure!(
            record.subject == self.subject,
            "the tally is of another job, resolution, threshold or thinning, so it cannot be merged"
        );
        ensure!(!seeds.contains(&record.seed), "seed {} would be counted twice; each run needs its own", record.seed);
        let own = &self.provenance.phases;
        ensure!(
            own.iter().zip(&record.phases).map(|(a, b)| turn(a - b).re).sum::<f64>() >= 0.9 * own.len() as f64,
            "that run found other phases; give both runs the same phased.csv as their reflections"
        );
        Ok(())
    }
}
