//! The analysis of the best rules, and their predictions beside the measurements.

use super::findings::{MassDensity, RulesSummary, SurfacePrediction};
use super::grow::{Growth, GrowthOptions, grow_within};
use super::levels::Rules;
use super::options::Options;
use super::solution::Solution;
use crate::analysis::check::{Known, analyse};
use crate::base::point::{off_lattice, padded, sub};
use crate::base::progress::Progress;
use crate::io::xyz::Atoms;
use crate::lattice::slope::Slope;
use crate::patch::structure::Patch;

/// Grams per cm³ for one atom of 1 g/mol in each Å³.
const MASS_UNIT: f64 = 1.660_539_07;

pub fn predict(
    rules: &Rules,
    slope: &Slope,
    solution: &Solution,
    patch: &Patch,
    measured_mass: Option<f64>,
    progress: &dyn Progress,
) -> RulesSummary {
    let (structure, triangulated) = (&solution.structure, &rules.triangulated);
    let groups: Vec<u32> =
        triangulated.sites.iter().map(|&site| structure.sites.sites[site as usize].orbit as u32).collect();
    let analysis =
        analyse(&triangulated.complex, slope, Some(Known { classes: &triangulated.owners, groups: &groups }), progress);

    let range =
        |orbit: usize| analysis.groups.get(orbit).map_or(analysis.density.map(|_| [0.0; 2]), |density| density.range);
    let powers: Option<Vec<f64>> =
        solution.named.iter().map(|element| Some(element.as_ref()?.form_factor(0.0))).collect();
    let scattering = |orbit: usize| {
        range(orbit).map(|[low, high]| (low + high) * powers.as_ref().map_or(1.0, |powers| powers[orbit]))
    };
    let total: Option<f64> = (0..solution.surfaces.len()).map(scattering).sum();
    let surface = |orbit: usize| SurfacePrediction {
        number: solution.surfaces[orbit].number,
        density: range(orbit),
        observed_density: structure.density(patch)
            * patch.atoms.iter().filter(|atom| structure.orbit(atom) == orbit).count() as f64
            / patch.atoms.len() as f64,
        weight: scattering(orbit).zip(total).map(|(own, total)| own / total),
        measured_weight: solution.surfaces[orbit].weight,
    };
    let mass = solution.composition.mass().filter(|_| structure.setting.space.dimension == 3);
    // A substructure accounts for only a part of the scattering and of the mass.
    let whole = rules.summary.backbone == super::backbone::Backbone::All;
    RulesSummary {
        candidate: rules.summary.clone(),
        range: rules.range,
        density: analysis.density,
        surfaces: (0..solution.surfaces.len()).filter(|_| whole).map(surface).collect(),
        mass_density: analysis.density.zip(mass.filter(|_| whole)).map(|(range, mass)| MassDensity {
            predicted: range.map(|density| density * mass * MASS_UNIT),
            measured: measured_mass,
        }),
        growth: None,
        agreement: None,
        analysis,
    }
}

/// Grows a patch from the rules, with the surfaces, sites and species of the observed one.
pub fn grow_rules(
    rules: &Rules,
    summary: &RulesSummary,
    solution: &Solution,
    observed: &Atoms,
    options: &Options,
    progress: &dyn Progress,
) -> Growth {
    let growing = GrowthOptions {
        atoms: options.grow,
        seed: options.seed,
        budget: options.budget,
        defect_rate: 0.0,
        defects: Some(rules.shapes.clone()),
    };
    let mut growth = grow_within(&rules.triangulated.complex, summary.analysis.bound.clone(), &growing, progress);
    let (atoms, sites) = (&mut growth.atoms, &solution.structure.sites.sites);
    let site_at = |offset: &Vec<f64>| {
        sites.iter().position(|site| off_lattice(&sub(&site.offset, &padded(offset))) < 1e-6).unwrap_or(0)
    };
    let renumbered: Vec<usize> = atoms.offsets.iter().map(site_at).collect();
    for atom in 0..atoms.sites.len() {
        let site = renumbered[atoms.sites[atom] as usize];
        (atoms.sites[atom], atoms.surfaces[atom]) = (site as u32, sites[site].orbit as u32);
        atoms.species[atom] =
            solution.named[sites[site].orbit].as_ref().map_or("X", |element| &element.symbol).to_owned();
    }
    atoms.offsets.clone_from(&observed.offsets);
    growth
}
