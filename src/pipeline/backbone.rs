//! Substructures to search on. Disordered atoms multiply the classes and need not carry the order.

use super::solution::Solution;
use crate::base::error::{Error, Result, ensure, error};
use crate::patch::hollow::Hollow;
use crate::patch::structure::{Occupation, Patch, Structure, Thinning};
use std::fmt;
use std::sync::Arc;

/// A well-defined peak has at least this share of the typical height of the lightest surface's atoms.
const WELL_DEFINED: f32 = 0.7;
/// A hollow ends where the surface rises to this share of its typical height.
const RIM: f32 = 0.5;

/// The points that rules are sought for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backbone {
    /// Every atom.
    #[default]
    All,
    /// The atoms whose peaks have nearly full height.
    WellDefined,
    /// The atoms of these elements.
    Species(Vec<String>),
    /// The atoms on the orbits of surfaces with these numbers.
    Surfaces(Vec<usize>),
    /// The empty centres of clusters, which lie in the hollows of surfaces.
    Centres,
    /// All atoms, the well-defined ones, the heaviest element, then the centres, until one locks.
    Auto,
}

impl fmt::Display for Backbone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => f.write_str("all"),
            Self::WellDefined => f.write_str("well-defined"),
            Self::Species(symbols) => write!(f, "species:{}", symbols.join(",")),
            Self::Surfaces(numbers) => {
                write!(f, "surfaces:{}", numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
            }
            Self::Centres => f.write_str("centres"),
            Self::Auto => f.write_str("auto"),
        }
    }
}

impl std::str::FromStr for Backbone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let unknown =
            || error!("unknown backbone `{text}`; use all, well-defined, species:Yb, surfaces:0,2, centres or auto");
        match text.split_once(':') {
            Some(("species", symbols)) => Ok(Self::Species(symbols.split(',').map(String::from).collect())),
            Some(("surfaces", numbers)) => numbers
                .split(',')
                .map(|number| number.parse().map_err(|_| unknown()))
                .collect::<Result<_>>()
                .map(Self::Surfaces),
            _ => [Self::All, Self::WellDefined, Self::Centres, Self::Auto]
                .into_iter()
                .find(|known| known.to_string() == text.replace("centers", "centres"))
                .ok_or_else(unknown),
        }
    }
}

impl serde::Serialize for Backbone {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Backbone {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl Backbone {
    /// The points, as a noun phrase.
    pub fn in_words(&self) -> String {
        match self {
            Self::All | Self::Auto => "all atoms".into(),
            Self::WellDefined => "the well-defined atoms".into(),
            Self::Species(symbols) => format!("the {} atoms", symbols.join(" and ")),
            Self::Surfaces(_) => format!("the atoms on {}", self.to_string().replace(':', " ")),
            Self::Centres => "the cluster centres".into(),
        }
    }

    /// The substructures to try in turn. `patch` is one of all atoms; `scale` multiplies the
    /// height that decides who belongs.
    pub(crate) fn ladder(&self, solution: &Solution, patch: &Patch, scale: f32) -> Result<Vec<(Backbone, Structure)>> {
        if *self != Self::Auto {
            return Ok(vec![(self.clone(), self.structure(solution, patch, scale)?)]);
        }
        let elements = solution.species(patch).into_iter().flatten();
        let heaviest = elements
            .max_by(|a, b| a.form_factor(0.0).total_cmp(&b.form_factor(0.0)))
            .map(|element| Self::Species(vec![element.symbol.clone()]));
        let rungs = [Self::All, Self::WellDefined].into_iter().chain(heaviest).chain([Self::Centres]);
        // A rung that keeps nearly every atom would only repeat the first.
        let differs = |(rung, structure): &(Backbone, Structure)| {
            let shown = patch
                .atoms
                .iter()
                .filter(|atom| structure.occupations[structure.orbit(atom)].shown.contains(&atom.peak.height))
                .count();
            matches!(rung, Self::All | Self::Centres) || (1..patch.atoms.len() * 99 / 100).contains(&shown)
        };
        Ok(rungs
            .filter_map(|rung| Some((rung.clone(), rung.structure(solution, patch, scale).ok()?)))
            .filter(differs)
            .collect())
    }

    /// The substructure with its threshold moved down and up, as far as the data leave it in doubt.
    pub(crate) fn variants(&self, solution: &Solution, patch: &Patch, scale: f32) -> Vec<Structure> {
        // A cut lies on the blurred edge of a surface; the other thresholds lie between two heights.
        let factors = if matches!(self, Self::All | Self::Surfaces(_)) { [0.7, 1.2] } else { [0.9, 1.1] };
        factors
            .into_iter()
            .filter(|_| solution.resolution.is_some())
            .filter_map(|factor| self.structure(solution, patch, scale * factor).ok())
            .collect()
    }

    fn structure(&self, solution: &Solution, patch: &Patch, scale: f32) -> Result<Structure> {
        let mut structure = solution.structure.clone();
        let lightest = solution
            .profiles
            .iter()
            .map(|profile| profile.typical)
            .filter(|&typical| typical > 0.0)
            .fold(f32::INFINITY, f32::min);
        let species = if matches!(self, Self::Species(_)) { solution.species(patch) } else { Vec::new() };
        if let Self::Surfaces(numbers) = self {
            let missing =
                numbers.iter().find(|&&number| solution.surfaces.iter().all(|surface| surface.number != number));
            ensure!(missing.is_none(), "the backbone names surface {}, which is not in use", missing.unwrap_or(&0));
        }
        for (orbit, occupation) in structure.occupations.iter_mut().enumerate() {
            match self {
                Self::All | Self::Auto => occupation.cut *= scale,
                Self::WellDefined => occupation.shown.start = scale * WELL_DEFINED * lightest,
                Self::Surfaces(numbers) if numbers.contains(&solution.surfaces[orbit].number) => {
                    occupation.cut *= scale
                }
                Self::Surfaces(_) => occupation.shown = 0.0..0.0,
                Self::Species(symbols) => {
                    let on_orbit =
                        patch.atoms.iter().zip(&species).filter(|(atom, _)| solution.structure.orbit(atom) == orbit);
                    let (chosen, others): (Vec<_>, Vec<_>) = on_orbit
                        .partition(|(_, element)| element.is_some_and(|element| symbols.contains(&element.symbol)));
                    let heights = |atoms: &[(&crate::patch::structure::Atom, _)]| {
                        atoms.iter().map(|atom| atom.0.peak.height).collect::<Vec<f32>>()
                    };
                    occupation.shown = band(&heights(&chosen), &heights(&others), scale).ok_or_else(|| {
                        error!("{} cannot be told from the others by the height of their peaks", self.in_words())
                    })?;
                }
                Self::Centres => {
                    let hollow = Hollow::new(
                        occupation.window.clone(),
                        solution.structure.setting.space.codimension(),
                        scale * RIM * solution.profiles[orbit].typical,
                    );
                    *occupation = hollow.map_or(Occupation { shown: 0.0..0.0, ..occupation.clone() }, |hollow| {
                        Occupation::new(Arc::new(hollow), 0.0)
                    });
                }
            }
        }
        ensure!(
            structure.occupations.iter().any(|occupation| !occupation.shown.is_empty()),
            "the structure has none of {}",
            self.in_words()
        );
        // A peak displaces only lower ones, so those below all that are shown need not be made.
        // Centres do not compete with atoms for room at all.
        let lowest = structure
            .occupations
            .iter()
            .filter(|occupation| !occupation.shown.is_empty())
            .map(|occupation| occupation.shown.start)
            .fold(f32::INFINITY, f32::min);
        for occupation in &mut structure.occupations {
            if *self == Self::Centres && occupation.shown.is_empty() {
                occupation.cut = f32::INFINITY;
            } else if structure.thinning == Thinning::Highest {
                occupation.cut = occupation.cut.max(lowest);
            }
        }
        Ok(structure)
    }
}

/// The range of heights that holds the chosen ones and next to none of the others.
fn band(chosen: &[f32], others: &[f32], scale: f32) -> Option<std::ops::Range<f32>> {
    let (low, high) =
        chosen.iter().fold((f32::INFINITY, 0.0f32), |(low, high), &height| (low.min(height), high.max(height)));
    let start = if others.iter().any(|&height| height < low) { scale * low } else { 0.0 };
    let end = if others.iter().any(|&height| height > high) { high.next_up() } else { f32::INFINITY };
    let mixed = others.iter().filter(|height| (low..=high).contains(height)).count();
    (100 * mixed <= chosen.len()).then_some(if chosen.is_empty() { 0.0..0.0 } else { start..end })
}
