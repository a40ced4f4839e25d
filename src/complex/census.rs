//! Counting the classes of cells in patches, at any level of refinement.

use super::catalogue::Catalogue;
use super::palette::{Class, Palette, Vertex};
use super::polytope::Polytope;
use crate::base::matrix::norm;
use crate::base::point::{Point, distance};
use crate::patch::cells::Cells;
use crate::patch::neighbours::Neighbours;
use crate::patch::structure::{Patch, Structure};
use rayon::prelude::*;

/// A patch with the Delaunay cells of its ideal positions.
pub struct Tiling {
    pub patch: Patch,
    pub points: Vec<Point>,
    pub cells: Cells,
}

impl Tiling {
    pub fn new(dimension: usize, patch: Patch) -> Self {
        let points: Vec<Point> = patch.atoms.iter().map(|atom| atom.ideal).collect();
        // A sphere that leaves the patch might hold an atom outside it.
        let cells = Cells::new(dimension, &points, |centre, radius| norm(centre) + radius < patch.radius);
        Self { patch, points, cells }
    }

    /// For each atom, the other vertices of the cells around it.
    fn stars(&self) -> Vec<Vec<u32>> {
        let mut stars = vec![Vec::with_capacity(16); self.points.len()];
        for cell in self.cells.iter() {
            for &centre in cell {
                let star: &mut Vec<u32> = &mut stars[centre as usize];
                for &other in cell {
                    if other != centre && !star.contains(&other) {
                        star.push(other);
                    }
                }
            }
        }
        stars
    }

    /// For each atom, the others within `range`.
    fn balls(&self, range: f64) -> Vec<Vec<u32>> {
        let neighbours = Neighbours::new(&self.points, range);
        let ball = |(centre, point): (usize, &Point)| {
            let mut ball = Vec::new();
            neighbours.within(point, range, |other| ball.extend((other != centre).then_some(other as u32)));
            ball
        };
        self.points.par_iter().enumerate().map(ball).collect()
    }
}

/// What a vertex's colour records.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colouring {
    /// Its star, with the colours of the level below, this many times over.
    Stars(usize),
    /// Its neighbours closer than this, in Å.
    Range(f64),
}

/// How often each orbit of cells occurs. Tallies add, and their order does not matter.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Tally {
    /// A cell that straddles the edge of the counted region counts in part.
    pub counts: Vec<f64>,
    pub atoms: usize,
    pub near_ties: usize,
    /// The farthest that any colour looks from its vertex, in Å.
    pub range: f64,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        self.counts.resize(self.counts.len().max(other.counts.len()), 0.0);
        self.counts.iter_mut().zip(&other.counts).for_each(|(count, more)| *count += more);
        self.atoms += other.atoms;
        self.near_ties += other.near_ties;
        self.range = self.range.max(other.range);
    }

    pub fn count(&self, orbit: usize) -> f64 {
        self.counts.get(orbit).copied().unwrap_or(0.0)
    }
}

/// A tiling with its cells classified.
pub struct Labels {
    /// The cells that touch the region in which every colour is known, with their orbits.
    pub cells: Vec<(u32, u32)>,
    pub tally: Tally,
}

/// The classes met so far under one colouring.
pub struct Census {
    pub colouring: Colouring,
    /// The colours of each level, from the sites up.
    pub palettes: Vec<Palette>,
    /// The neighbourhoods that define the colours of levels 1 and up.
    pub neighbourhoods: Vec<Catalogue>,
    pub cells: Catalogue,
    /// The volume of each orbit's cells.
    pub volumes: Vec<f64>,
}

impl Census {
    pub fn new(structure: &Structure, colouring: Colouring) -> Self {
        let levels = if let Colouring::Stars(levels) = colouring { levels } else { 1 };
        let palettes = vec![Palette::of_sites(structure.setting.clone(), structure.sites.clone()); levels + 1];
        Self {
            colouring,
            palettes,
            neighbourhoods: vec![Catalogue::new(true); levels],
            cells: Catalogue::new(false),
            volumes: Vec::new(),
        }
    }

    /// The colours of the cells' vertices.
    pub fn palette(&self) -> &Palette {
        self.palettes.last().expect("there is a level 0")
    }

    /// The colours of the atoms, with how far each looks; `None` where that leaves the patch.
    fn colours(&mut self, tiling: &Tiling) -> Vec<Option<(Vertex, f64)>> {
        let mut vertices: Vec<_> = tiling
            .patch
            .atoms
            .iter()
            .map(|atom| Some((self.palettes[0].plain(atom.site, atom.translation), 0.0)))
            .collect();
        let (around, whole) = match self.colouring {
            Colouring::Stars(0) => return vertices,
            Colouring::Stars(_) => (tiling.stars(), tiling.cells.surrounded.clone()),
            // The margin keeps rounding from deciding about a neighbour exactly at the range.
            Colouring::Range(range) => (
                tiling.balls(range * (1.0 + 1e-7)),
                tiling.points.iter().map(|p| norm(p) + 1.001 * range < tiling.patch.radius).collect(),
            ),
        };
        for level in 0..self.neighbourhoods.len() {
            let looks = |centre: usize| {
                let from = |far: f64, &other: &u32| {
                    Some(far.max(
                        vertices[other as usize]?.1 + distance(&tiling.points[centre], &tiling.points[other as usize]),
                    ))
                };
                Some((centre, around[centre].iter().try_fold(vertices[centre].filter(|_| whole[centre])?.1, from)?))
            };
            let known: Vec<(usize, f64)> = (0..vertices.len()).into_par_iter().filter_map(looks).collect();
            let classes = self.classify_colours(level, known.len(), |k, pattern| {
                let members = [known[k].0 as u32].into_iter().chain(around[known[k].0].iter().copied());
                pattern.extend(members.filter_map(|atom| Some(vertices[atom as usize]?.0)));
            });
            let mut refined = vec![None; vertices.len()];
            for ((atom, range), colour) in known.into_iter().zip(classes) {
                refined[atom] = vertices[atom].map(|(vertex, _)| (Vertex { colour, ..vertex }, range));
            }
            vertices = refined;
        }
        vertices
    }

    /// Classifies the cells of a tiling.
    ///
    /// Near the edge large cells drop out first. To stay unbiased, each cell is shared among its
    /// vertices, and only the vertices in a ball with no incomplete one are counted.
    pub fn label(&mut self, tiling: &Tiling) -> Labels {
        let vertices = self.colours(tiling);
        let mut complete = tiling.cells.surrounded.clone();
        for cell in tiling.cells.iter().filter(|cell| cell.iter().any(|&atom| vertices[atom as usize].is_none())) {
            cell.iter().for_each(|&atom| complete[atom as usize] = false);
        }
        let core = tiling
            .points
            .iter()
            .zip(&complete)
            .filter(|atom| !atom.1)
            .map(|atom| norm(atom.0))
            .fold(tiling.patch.radius, f64::min);
        let inside: Vec<bool> = tiling.points.iter().map(|point| norm(point) < core).collect();
        let share =
            |cell: &[u32]| cell.iter().filter(|&&atom| inside[atom as usize]).count() as f64 / cell.len() as f64;
        let counted: Vec<u32> =
            (0..tiling.cells.count() as u32).filter(|&cell| share(tiling.cells.cell(cell as usize)) > 0.0).collect();
        let classes = self.classify_cells(counted.len(), |k, pattern| {
            pattern.extend(
                tiling.cells.cell(counted[k] as usize).iter().filter_map(|&atom| Some(vertices[atom as usize]?.0)),
            )
        });
        let range = vertices
            .iter()
            .zip(&inside)
            .filter_map(|(vertex, &inside)| Some(vertex.filter(|_| inside)?.1))
            .fold(0.0, f64::max);
        let mut tally = Tally {
            counts: vec![0.0; self.volumes.len()],
            atoms: tiling.points.len(),
            near_ties: tiling.cells.near_ties,
            range,
        };
        counted
            .iter()
            .zip(&classes)
            .for_each(|(&cell, class)| tally.counts[class.orbit as usize] += share(tiling.cells.cell(cell as usize)));
        Labels { cells: counted.into_iter().zip(classes.into_iter().map(|class| class.orbit)).collect(), tally }
    }

    /// The colours that neighbourhoods at one level give at the next.
    pub fn classify_colours(
        &mut self,
        level: usize,
        count: usize,
        pattern: impl Fn(usize, &mut Vec<Vertex>) + Sync,
    ) -> Vec<Class> {
        let classes = self.neighbourhoods[level].classify(&self.palettes[level], count, pattern);
        self.palettes[level + 1].orbits = self.neighbourhoods[level].orbits.clone();
        classes
    }

    pub fn classify_cells(&mut self, count: usize, pattern: impl Fn(usize, &mut Vec<Vertex>) + Sync) -> Vec<Class> {
        let palette = self.palettes.last().expect("there is a level 0");
        let classes = self.cells.classify(palette, count, pattern);
        let new: Vec<f64> = (self.volumes.len()..self.cells.orbits.count())
            .into_par_iter()
            .map(|orbit| self.polytope(orbit as u32).volume)
            .collect();
        self.volumes.extend(new);
        classes
    }

    /// The shape of an orbit's representative cell.
    pub fn polytope(&self, orbit: u32) -> Polytope {
        let points: Vec<Point> =
            self.cells.representative(orbit).iter().map(|vertex| self.palette().position(vertex)).collect();
        Polytope::new(self.palette().setting.space.dimension, &points)
    }

    pub fn volume(&self, tally: &Tally) -> f64 {
        tally.counts.iter().zip(&self.volumes).map(|(count, volume)| count * volume).sum()
    }

    /// The share of a tally's volume that lies in the chosen orbits.
    pub fn volume_share(&self, tally: &Tally, chosen: impl Fn(usize) -> bool) -> f64 {
        let part = (0..tally.counts.len())
            .filter(|&orbit| chosen(orbit))
            .fold(0.0, |sum, orbit| sum + tally.counts[orbit] * self.volumes[orbit]);
        part / self.volume(tally).max(f64::MIN_POSITIVE)
    }
}
