//! From rows of a reflection list to one reflection for each symmetry orbit.

use super::origin;
use crate::base::error::{Result, ensure};
use crate::base::point::{Coordinates, Indices};
use crate::lattice::setting::Setting;
use crate::lattice::symmetry::Group;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;
use std::f64::consts::TAU;

/// One row of a list, in the user's basis.
#[derive(Clone, Debug)]
pub struct Observation {
    pub line: usize,
    pub indices: Coordinates,
    pub intensity: f64,
    /// The standard uncertainty of the intensity.
    pub sigma: Option<f64>,
    /// In turns.
    pub phase: Option<f64>,
}

/// An orbit of reflections, represented by the first member that the list gave.
#[derive(Clone, Debug)]
pub struct Reflection {
    pub indices: Indices,
    pub amplitude: f64,
    /// The standard uncertainty of the intensity.
    pub sigma: Option<f64>,
    /// In turns; 0 until the list is phased.
    pub phase: f64,
}

impl Reflection {
    pub fn factor(&self) -> Complex64 {
        self.amplitude * turn(self.phase)
    }
}

/// exp(2πi·turns).
#[inline]
pub fn turn(turns: f64) -> Complex64 {
    Complex64::cis(TAU * turns)
}

/// A merged list, and what merging found.
#[derive(Clone, Debug, Default)]
pub struct Merged {
    /// The orbits that are allowed and have positive intensity.
    pub reflections: Vec<Reflection>,
    pub phased: bool,
    pub rows: usize,
    /// All allowed orbits, whatever their intensity.
    pub orbits: usize,
    pub non_positive_rows: usize,
    /// Rows that the symmetry extinguishes.
    pub forbidden_rows: usize,
    /// Σ|I − ⟨I⟩| / ΣI over repeated orbits, if there are any.
    pub r_merge: Option<f64>,
    pub warnings: Vec<String>,
}

/// How a reflection relates to the greatest member of its orbit.
#[derive(Clone, Copy)]
pub struct Relation {
    pub greatest: Indices,
    /// The phase of `greatest` is `sign · (phase + shift)`.
    pub sign: f64,
    pub shift: f64,
    pub forbidden: bool,
    /// For a centric reflection, its phase modulo half a turn.
    pub restriction: Option<f64>,
}

impl Relation {
    pub fn of(group: &Group, indices: &Indices) -> Self {
        let mut relation = Self { greatest: *indices, sign: 1.0, shift: 0.0, forbidden: false, restriction: None };
        for operation in &group.operations {
            let image = operation.on_reflection(indices);
            let opposite = image.map(|h| -h);
            if image == *indices {
                let shift = operation.phase_shift(indices);
                relation.forbidden |= (shift - shift.round()).abs() > 1e-4;
            } else if opposite == *indices {
                relation.restriction = Some(-operation.phase_shift(indices) / 2.0);
            }
            for (member, sign) in [(image, 1.0), (opposite, -1.0)] {
                if member > relation.greatest {
                    (relation.greatest, relation.sign, relation.shift) = (member, sign, operation.phase_shift(indices));
                }
            }
        }
        relation
    }

    /// The allowed phase nearest to that of `factor`.
    pub fn allowed_phase(restriction: Option<f64>, factor: Complex64) -> f64 {
        match restriction {
            Some(phase) if (factor * turn(-phase)).re < 0.0 => phase + 0.5,
            Some(phase) => phase,
            None => factor.arg() / TAU,
        }
    }
}

/// A row in the working basis.
pub struct Row<'a> {
    pub observation: &'a Observation,
    pub indices: Indices,
    pub relation: Relation,
    pub phase: f64,
}

impl Row<'_> {
    /// This row's structure factor, carried over to another member of its orbit.
    fn factor_at(&self, other: &Row) -> Complex64 {
        let greatest = self.relation.sign * (self.phase + self.relation.shift);
        self.observation.intensity.max(0.0).sqrt() * turn(other.relation.sign * greatest - other.relation.shift)
    }
}

pub fn merge(setting: &Setting, observations: &[Observation]) -> Result<Merged> {
    let mut merged = Merged {
        rows: observations.len(),
        phased: observations.iter().all(|o| o.phase.is_some()),
        ..Merged::default()
    };
    merged.non_positive_rows = observations.iter().filter(|o| o.intensity <= 0.0).count();
    let mut orbits = sort_into_orbits(setting, observations, &mut merged)?;
    merged.orbits = orbits.len();
    if merged.phased {
        merged.warnings.extend(origin::move_to_symmetric(&setting.group, setting.space.rank, &mut orbits));
    }
    let (mut spread, mut repeated, mut misfit, mut power) = (0.0, 0.0, 0.0, 0.0);
    let mut disagreements = Vec::new();
    for rows in &orbits {
        let (intensity, sigma, disagree) = mean_intensity(rows);
        if rows.len() > 1 {
            spread += rows.iter().map(|row| (row.observation.intensity - intensity).abs()).sum::<f64>();
            repeated += rows.len() as f64 * intensity.abs();
        }
        if disagree {
            disagreements.push(rows);
        }
        if intensity > 0.0 {
            let first = &rows[0];
            let phase =
                Relation::allowed_phase(first.relation.restriction, rows.iter().map(|row| row.factor_at(first)).sum());
            for factor in rows.iter().map(|row| row.factor_at(first)) {
                misfit += factor.norm_sqr() - factor.norm() * (factor * turn(-phase)).re;
                power += factor.norm_sqr();
            }
            merged.reflections.push(Reflection {
                indices: first.indices,
                amplitude: intensity.sqrt(),
                sigma,
                phase: if merged.phased { phase } else { 0.0 },
            });
        }
    }
    merged.r_merge = (repeated > 0.0).then(|| spread / repeated);
    ensure!(
        !merged.phased || misfit <= 0.25 * power,
        "the phases do not have the stated symmetry at any origin (mean 1 − cos of the error: {:.2}); check the group, its translations, and that phases are in degrees",
        misfit / power
    );
    describe(setting, &mut merged, &disagreements, orbits.iter().filter(|rows| rows.len() > 1).count());
    Ok(merged)
}

/// The allowed rows, grouped by orbit in order of first appearance.
fn sort_into_orbits<'a>(
    setting: &Setting,
    observations: &'a [Observation],
    merged: &mut Merged,
) -> Result<Vec<Vec<Row<'a>>>> {
    let relate = |observation: &'a Observation| {
        let indices = setting.working_indices(&observation.indices).map_err(|e| e.at_line(observation.line))?;
        let row = |indices| Row {
            observation,
            indices,
            relation: Relation::of(&setting.group, &indices),
            phase: observation.phase.unwrap_or(0.0),
        };
        Ok(indices.map(row).filter(|row| !row.relation.forbidden))
    };
    let rows: Vec<Result<Option<Row>>> = observations.par_iter().map(relate).collect();
    let mut numbers = FxHashMap::default();
    let mut orbits: Vec<Vec<Row>> = Vec::new();
    let mut forbidden = 0.0;
    for (row, observation) in rows.into_iter().zip(observations) {
        match row? {
            Some(row) if row.indices == Indices::default() => {}
            Some(row) => {
                let number = *numbers.entry(row.relation.greatest).or_insert(orbits.len());
                orbits.resize_with(orbits.len().max(number + 1), Vec::new);
                orbits[number].push(row);
            }
            None => {
                merged.forbidden_rows += 1;
                forbidden += observation.intensity.max(0.0);
            }
        }
    }
    if merged.forbidden_rows > 0 {
        let share = forbidden / observations.iter().map(|o| o.intensity.max(0.0)).sum::<f64>().max(f64::MIN_POSITIVE);
        let doubt = if share > 0.01 { "; that points to a wrong centring or wrong translations" } else { "" };
        merged.warnings.push(format!(
            "dropped {} rows that the symmetry forbids, with {:.2} % of the intensity{doubt}",
            merged.forbidden_rows,
            100.0 * share
        ));
    }
    Ok(orbits)
}

/// The mean intensity of an orbit, its uncertainty, and whether the rows disagree.
fn mean_intensity(rows: &[Row]) -> (f64, Option<f64>, bool) {
    let values = || rows.iter().map(|row| row.observation);
    let low = values().min_by(|a, b| a.intensity.total_cmp(&b.intensity)).expect("an orbit has a row");
    let high = values().max_by(|a, b| a.intensity.total_cmp(&b.intensity)).expect("an orbit has a row");
    let gap = high.intensity - low.intensity;
    let disagree =
        gap > 0.3 * high.intensity.abs() && gap > 5.0 * high.sigma.unwrap_or(0.0).hypot(low.sigma.unwrap_or(0.0));
    let weights: Option<Vec<f64>> =
        values().map(|o| o.sigma.map(|sigma| sigma.powi(-2)).filter(|w| w.is_normal() && *w < 1e200)).collect();
    match weights {
        // Uncertainties that the scatter refutes make bad weights.
        Some(weights) if !disagree && rows.len() > 1 => {
            let total: f64 = weights.iter().sum();
            (
                values().zip(&weights).map(|(o, weight)| o.intensity * weight / total).sum(),
                Some(total.powf(-0.5)),
                false,
            )
        }
        _ => (
            values().map(|o| o.intensity).sum::<f64>() / rows.len() as f64,
            high.sigma.map(|sigma| sigma.max(gap / 2.0)),
            disagree,
        ),
    }
}

fn describe(setting: &Setting, merged: &mut Merged, disagreements: &[&Vec<Row>], repeated: usize) {
    const LISTED: usize = 5;
    for rows in disagreements.iter().take(LISTED) {
        let values: Vec<String> = rows
            .iter()
            .take(6)
            .map(|row| format!("I = {:.4e} on line {}", row.observation.intensity, row.observation.line))
            .collect();
        merged.warnings.push(format!(
            "repeats of reflection {:?} disagree: {}; using their mean",
            setting.user_indices(&rows[0].indices),
            values.join(", ")
        ));
    }
    if disagreements.len() > LISTED {
        merged.warnings.push(format!("repeats disagree in {} more orbits", disagreements.len() - LISTED));
    }
    if disagreements.len() >= 10 && 4 * disagreements.len() > repeated && merged.r_merge > Some(0.2) {
        merged.warnings.push(format!(
            "equivalent reflections disagree in {} of {repeated} repeated orbits (R_merge {:.2}); that points to a wrong setting or too large a group",
            disagreements.len(),
            merged.r_merge.unwrap_or(0.0)
        ));
    }
    if merged.non_positive_rows > 0 {
        let dropped = merged.orbits - merged.reflections.len();
        merged.warnings.push(format!(
            "{} rows have a non-positive intensity; dropped the {dropped} orbits whose mean is not positive",
            merged.non_positive_rows
        ));
    }
}
