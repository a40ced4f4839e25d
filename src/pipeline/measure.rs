//! Holding any patch against the diffraction data.

use super::job::Job;
use super::solution::Solution;
use crate::base::error::{Result, ensure};
use crate::base::matrix::Matrix;
use crate::base::point::{Coordinates, padded};
use crate::diffraction::scattering::Element;
use crate::io::xyz::Atoms;
use crate::lattice::superspace::Superspace;
use crate::validate::intensities::{Agreement, agreement};
use crate::validate::phason::{Phason, phason};
use std::fmt;

/// What a patch shows.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// Its phason coordinate.
    pub phason: Phason,
    /// Its R factors, if there are reflections and it is large enough.
    pub agreement: Option<Agreement>,
}

impl Atoms {
    /// Lifts the patch, and compares its amplitudes with those of a job in the same Cartesian axes.
    pub fn measure(&self, job: Option<&Job>) -> Result<Measurement> {
        ensure!(
            job.is_none_or(|job| job.setting.space.dimension == self.dimension),
            "the patch and the job differ in dimension"
        );
        let space = Superspace::from_reciprocal(Matrix::from_rows(&self.lattice), self.dimension)?;
        let lift = |(site, indices): (&u32, &Vec<i32>)| -> Coordinates {
            padded(
                &self.offsets[*site as usize].iter().zip(indices).map(|(y, &l)| y + f64::from(l)).collect::<Vec<_>>(),
            )
        };
        let lifts: Vec<Coordinates> = self.sites.iter().zip(&self.indices).map(lift).collect();
        Ok(Measurement {
            phason: phason(&space, &lifts, |_| None),
            agreement: job.map(|job| self.agreement(job)).transpose()?.flatten(),
        })
    }

    /// Atoms of unknown species scatter as the job's mean atom.
    fn agreement(&self, job: &Job) -> Result<Option<Agreement>> {
        let symbols: Vec<&String> =
            self.species.iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        // Without a composition the reflections are those of points.
        let element = |symbol: &&String| {
            (*symbol != "X" && !job.composition.0.is_empty()).then(|| Element::new(symbol)).transpose()
        };
        let elements: Vec<Option<Element>> = symbols.iter().map(element).collect::<Result<_>>()?;
        let atoms: Vec<_> = self
            .positions
            .iter()
            .zip(&self.species)
            .map(|(position, symbol)| (*position, symbols.partition_point(|other| *other < symbol)))
            .collect();
        let form_factor = |kind: usize, k: f64| {
            elements[kind].as_ref().map_or_else(|| job.composition.form_factor(k), |element| element.form_factor(k))
        };
        Ok(agreement(&job.setting, &job.merged.reflections, &atoms, form_factor))
    }
}

/// Atoms with a higher R on the strong reflections are not the material. Exact data give about
/// 0.01, a measured alloy 0.2, and most scrambled phases over 0.5.
pub const MAX_R: f64 = 0.35;

impl Solution {
    /// The R factor of a patch on the strong reflections, if it is past `MAX_R`.
    ///
    /// The job may not know the species, so each atom is also tried with its surface's peak height.
    pub fn misfit(&self, job: &Job, atoms: &Atoms, measured: &Measurement) -> Option<f64> {
        let by_species = Some(measured.agreement.as_ref()?.strong.r).filter(|&r| r > MAX_R)?;
        let points: Vec<_> = atoms.positions.iter().zip(&atoms.surfaces).map(|(x, &s)| (*x, s as usize)).collect();
        let weight =
            |surface: usize, k: f64| f64::from(self.profiles[surface].typical) * job.composition.form_factor(k);
        let by_height = agreement(&job.setting, &job.merged.reflections, &points, weight);
        by_height.is_none_or(|found| found.strong.r > MAX_R).then_some(by_species)
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "R = {:.3} (weighted {:.3}) on the {} strongest orbits, {:.3} ({:.3}) on all",
            self.strong.r, self.strong.weighted_r, self.strong.orbits, self.all.r, self.all.weighted_r
        )
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.agreement.iter().try_for_each(|agreement| write!(f, "{agreement}; "))?;
        self.phason.fmt(f)
    }
}
