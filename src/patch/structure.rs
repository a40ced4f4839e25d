//! A quasiperiodic structure as windows on its atomic surfaces, and patches cut from it.

use super::neighbours::Neighbours;
use crate::base::error::{Result, error};
use crate::base::matrix::{Matrix, dot, norm};
use crate::base::point::{Coordinates, Indices, MAX_RANK, Point, add, real, scale, sub};
use crate::base::random::Random;
use crate::lattice::enumerate::Enumerator;
use crate::lattice::setting::Setting;
use crate::lattice::sites::Sites;
use crate::lattice::superspace::{ball_radius, ball_volume};
use crate::lattice::symmetry::cartesian;
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub height: f32,
    /// From the ideal position.
    pub displacement: Point,
}

/// The atoms that the first surface of an orbit carries.
pub trait Window: Send + Sync {
    /// No peak of at least this height lies farther from y_j in internal space.
    fn radius(&self, cut: f32) -> f64;

    /// The peak where physical space cuts the surface at this internal offset from y_j.
    fn peak(&self, internal: &Coordinates) -> Option<Peak>;
}

/// Which of two atoms stays when they are too close.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Thinning {
    /// The higher peak.
    #[default]
    Highest,
    /// A seeded random choice, as in the paper.
    Random,
}

#[derive(Clone, Copy, Debug)]
pub struct Atom {
    pub site: u32,
    pub translation: Indices,
    /// The projection of y_j + l, from the centre of the patch.
    pub ideal: Point,
    pub peak: Peak,
}

impl Atom {
    pub fn position(&self) -> Point {
        add(&self.ideal, &self.peak.displacement)
    }
}

/// The atoms whose ideal positions lie in a ball.
#[derive(Clone, Debug)]
pub struct Patch {
    pub atoms: Vec<Atom>,
    pub radius: f64,
}

/// The peak heights of an orbit that count as atoms, and of those the ones that a patch shows.
#[derive(Clone)]
pub struct Occupation {
    pub window: Arc<dyn Window>,
    pub cut: f32,
    pub shown: std::ops::Range<f32>,
}

impl Occupation {
    pub fn new(window: Arc<dyn Window>, cut: f32) -> Self {
        Self { window, cut, shown: 0.0..f32::INFINITY }
    }
}

#[derive(Clone)]
pub struct Structure {
    pub setting: Arc<Setting>,
    pub sites: Arc<Sites>,
    /// One for each orbit of sites.
    pub occupations: Vec<Occupation>,
    /// Peaks of two surfaces that are closer than this are one peak; 0 for exact structures.
    pub peak_width: f64,
    /// 0 leaves all peaks in.
    pub min_distance: f64,
    pub thinning: Thinning,
}

impl Structure {
    /// The patch of the given radius around a random point of the torus.
    pub fn patch(&self, radius: f64, mut random: Random) -> Result<Patch> {
        let origin = std::array::from_fn(|i| f64::from(i < self.setting.space.rank) * random.uniform());
        // Atoms just outside decide which of those inside stay.
        let mut atoms = self.peaks(&origin, radius + 2.0 * self.min_distance)?;
        atoms = thinned(atoms, self.peak_width, |atom| -norm(&atom.peak.displacement));
        atoms = match self.thinning {
            Thinning::Highest => thinned(atoms, self.min_distance, |atom| f64::from(atom.peak.height)),
            Thinning::Random => thinned(atoms, self.min_distance, |_| random.uniform()),
        };
        atoms.retain(|atom| {
            norm(&atom.ideal) <= radius && self.occupations[self.orbit(atom)].shown.contains(&atom.peak.height)
        });
        Ok(Patch { atoms, radius })
    }

    pub fn orbit(&self, atom: &Atom) -> usize {
        self.sites.sites[atom.site as usize].orbit
    }

    /// A radius at which a patch holds about this many atoms.
    pub fn radius_for(&self, atoms: usize) -> Result<f64> {
        let (space, d) = (&self.setting.space, self.setting.space.dimension);
        let cube = |(occupation, sites): (&Occupation, &std::ops::Range<usize>)| {
            sites.len() as f64 * (2.0 * occupation.window.radius(occupation.cut)).powi(space.codimension() as i32)
        };
        let most = self.occupations.iter().zip(&self.sites.orbits).map(cube).sum::<f64>()
            * space.reciprocal.determinant().abs();
        crate::base::error::ensure!(most > 0.0, "no peak is high enough to count as an atom");
        let mut volume = 4000.0 / most;
        for _ in 0..5 {
            let found = self.patch(ball_radius(d, volume), Random::new(0, "trial patch", 0))?.atoms.len();
            if found >= 500 {
                return Ok(ball_radius(d, volume * atoms as f64 / found as f64));
            }
            volume *= 4.0;
        }
        Err(error!("the surfaces carry almost no atoms; check `min_distance`, the lattice and the choice of surfaces"))
    }

    pub fn density(&self, patch: &Patch) -> f64 {
        patch.atoms.len() as f64 / ball_volume(self.setting.space.dimension, patch.radius)
    }

    fn peaks(&self, origin: &Coordinates, radius: f64) -> Result<Vec<Atom>> {
        let (space, group) = (&self.setting.space, &self.setting.group);
        let (d, n) = (space.dimension, space.rank);
        let mut atoms = Vec::new();
        for (number, site) in (0..).zip(&self.sites.sites) {
            let Occupation { window, cut, .. } = &self.occupations[site.orbit];
            let reach = window.radius(*cut);
            if reach == 0.0 {
                continue;
            }
            // The smallest ellipsoid around the product of the two balls.
            let stretch = |axes: usize| (n as f64 / axes.max(1) as f64).sqrt();
            let search = Enumerator::new(&space.metric(radius * stretch(d), reach * stretch(n - d)));
            let search =
                search.ok_or_else(|| error!("a patch of radius {radius:.0} Å needs lattice indices past the limit"))?;
            let rotation = cartesian(space, &group[site.carrier].map.matrix).block(0..d, 0..d);
            // Gives the physical position, and the internal one as the orbit's first surface sees it.
            let back = &space.direct * &group[group.inverse(site.carrier)].map.matrix;
            let placing = Matrix::from_fn(n, n, |i, j| if i < d { space.direct[(i, j)] } else { -back[(i, j)] });
            let columns: [Coordinates; MAX_RANK] =
                std::array::from_fn(|j| std::array::from_fn(|i| if i < n && j < n { placing[(i, j)] } else { 0.0 }));
            let start: Coordinates = placing.apply(&sub(&site.offset, origin));
            search.within(&sub(origin, &site.offset), 1.0, |translation, _| {
                let (ideal, internal) = space.split(
                    &real(translation)
                        .iter()
                        .zip(&columns)
                        .fold(start, |sum, (l, column)| add(&sum, &scale(*l, column))),
                );
                if dot(&ideal, &ideal) <= radius * radius
                    && dot(&internal, &internal) <= reach * reach
                    && let Some(peak) = window.peak(&internal).filter(|peak| peak.height >= *cut)
                {
                    let peak = Peak { displacement: rotation.apply(&peak.displacement), ..peak };
                    atoms.push(Atom { site: number, translation: *translation, ideal, peak });
                }
            });
        }
        Ok(atoms)
    }
}

/// Takes atoms by falling priority, skipping any that is closer than `distance` to one taken.
fn thinned(mut atoms: Vec<Atom>, distance: f64, mut priority: impl FnMut(&Atom) -> f64) -> Vec<Atom> {
    if distance == 0.0 {
        return atoms;
    }
    let positions: Vec<Point> = atoms.iter().map(Atom::position).collect();
    let neighbours = Neighbours::new(&positions, distance);
    let crowded = |&i: &usize| {
        let mut near = 0;
        neighbours.within(&positions[i], distance, |_| near += 1);
        near > 1
    };
    let mut contested: Vec<(f64, usize)> = (0..atoms.len()).filter(crowded).map(|i| (priority(&atoms[i]), i)).collect();
    contested.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut kept = vec![true; atoms.len()];
    for (_, i) in contested {
        if kept[i] {
            neighbours.within(&positions[i], distance, |other| kept[other] = other == i);
        }
    }
    let mut kept = kept.into_iter();
    atoms.retain(|_| kept.next() == Some(true));
    atoms
}
