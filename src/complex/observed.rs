//! The observed complex B₀, completed by symmetry and stored one orbit at a time.

use super::catalogue::Catalogue;
use super::census::{Census, Tally};
use super::palette::{Class, Palette, Vertex};
use super::polytope::Polytope;
use super::shapes::Shapes;
use crate::base::matrix::{Matrix, dot};
use crate::base::point::{Point, cross, sub};
use crate::lattice::symmetry::cartesian;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most cells of a subcomplex that is written out class by class.
pub const MAX_CELLS: usize = 2_500_000;

/// A face of an orbit's representative cell.
#[derive(Clone, Copy)]
pub struct Side {
    pub face: Class,
    /// +1 if the cell lies behind the face's normal, else −1.
    pub sign: i8,
}

pub struct Tile {
    /// The orbit's number in the census.
    pub orbit: u32,
    /// The figure of merit: occurrences in the sample, averaged over the orbit.
    pub merit: f64,
    /// The orbit's share of the sample's volume.
    pub share: f64,
    /// The most cells of the orbit per unit volume that the sample bears out.
    pub frequency: f64,
    /// The same, wherever the cut is put.
    pub firm_frequency: f64,
    pub(super) shape: Class,
    /// In the order of the polytope's faces.
    pub sides: Vec<Side>,
}

pub struct Observed<'a> {
    pub census: &'a Census,
    /// The orbits of cells by falling merit. Subcomplexes are increasing lists of places here.
    pub tiles: Vec<Tile>,
    pub faces: Catalogue,
    pub(super) shapes: Shapes<'a>,
    /// The normal of each orbit's representative face; the group carries it to the others.
    normals: Vec<Point>,
    rotations: Vec<Matrix>,
}

impl<'a> Observed<'a> {
    /// `controls` are tallies of the same structure with its peaks cut at other heights.
    pub fn new(census: &'a Census, tally: &Tally, controls: &[Tally]) -> Self {
        let palette = census.palette();
        let (space, d) = (&palette.setting.space, palette.setting.space.dimension);
        let (total, control_volumes): (f64, Vec<f64>) =
            (census.volume(tally), controls.iter().map(|control| census.volume(control)).collect());
        // Three sightings are added against bad luck, unless a control shows clearly fewer.
        let frequency = |orbit: usize| (tally.count(orbit) + 3.0) / total;
        let firm_frequency = |orbit: usize| {
            let in_control = |(control, volume): (&Tally, &f64)| {
                let (seen, expected) = (control.count(orbit), tally.count(orbit) * volume / total);
                (seen < expected - 2.0 * expected.sqrt()).then_some(seen / volume)
            };
            controls.iter().zip(&control_volumes).filter_map(in_control).fold(frequency(orbit), f64::min)
        };
        let seen: Vec<u32> =
            (0..tally.counts.len() as u32).filter(|&orbit| tally.count(orbit as usize) > 0.0).collect();
        let (shapes, classes) = Shapes::new(
            &census.palettes[0],
            &seen.iter().map(|&orbit| census.cells.representative(orbit)).collect::<Vec<_>>(),
        );
        let tile = |(orbit, shape): (u32, Class)| {
            let count = tally.count(orbit as usize);
            Tile {
                orbit,
                merit: count / census.cells.orbits.size(orbit) as f64,
                share: count * census.volumes[orbit as usize] / total,
                frequency: frequency(orbit as usize),
                firm_frequency: firm_frequency(orbit as usize),
                shape,
                sides: Vec::new(),
            }
        };
        let mut tiles: Vec<Tile> = seen.into_iter().zip(classes).map(tile).collect();
        tiles.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        let rotations =
            palette.group().operations.iter().map(|g| cartesian(space, &g.map.matrix).block(0..d, 0..d)).collect();
        let mut observed =
            Self { census, tiles: Vec::new(), faces: Catalogue::new(false), shapes, normals: Vec::new(), rotations };
        for chunk in tiles.chunks_mut(1 << 14) {
            observed.find_sides(chunk);
        }
        observed.tiles = tiles;
        observed
    }

    fn find_sides(&mut self, tiles: &mut [Tile]) {
        let (census, palette) = (self.census, self.census.palette());
        let shapes: Vec<Polytope> = tiles.par_iter().map(|tile| census.polytope(tile.orbit)).collect();
        let faces: Vec<_> = shapes
            .iter()
            .enumerate()
            .flat_map(|(tile, shape)| shape.faces.iter().map(move |face| (tile, face)))
            .collect();
        let classes = self.faces.classify(palette, faces.len(), |k, pattern| {
            pattern.extend(faces[k].1.corners.iter().map(|&i| census.cells.representative(tiles[faces[k].0].orbit)[i]));
        });
        for orbit in self.normals.len()..self.faces.orbits.count() {
            let points: Vec<Point> =
                self.faces.representative(orbit as u32).iter().take(3).map(|vertex| palette.position(vertex)).collect();
            self.normals.push(cross(
                &sub(&points[1], &points[0]),
                &points.get(2).map_or([0.0, 0.0, 1.0], |third| sub(third, &points[0])),
            ));
        }
        for ((tile, face), class) in faces.into_iter().zip(classes) {
            tiles[tile].sides.push(Side { face: class, sign: self.side_of(class, &face.normal) });
        }
    }

    pub fn palette(&self) -> &'a Palette {
        self.census.palette()
    }

    pub fn rotate(&self, element: u16, vector: &Point) -> Point {
        self.rotations[usize::from(element)].apply(vector)
    }

    fn side_of(&self, face: Class, outward: &Point) -> i8 {
        if dot(&self.rotate(face.element, &self.normals[face.orbit as usize]), outward) > 0.0 { 1 } else { -1 }
    }

    /// Where an operation takes a side.
    pub fn act(&self, element: u16, side: Side) -> Side {
        let moved = self.palette().group().product(element, side.face.element);
        let face = self.faces.orbits.class(side.face.orbit, moved);
        let kept = if face.element == moved {
            1
        } else {
            self.side_of(face, &self.rotate(moved, &self.normals[face.orbit as usize]))
        };
        Side { face, sign: side.sign * kept }
    }

    /// Whether some symmetry of the faces of an orbit swaps their two sides.
    pub fn is_two_sided(&self, orbit: u32) -> bool {
        let side = Side { face: Class { orbit, element: 0 }, sign: 1 };
        self.faces.orbits.cosets(orbit).subgroup.iter().any(|&element| self.act(element, side).sign < 0)
    }

    /// The commonest tile of each of the 200 commonest orbits of shapes.
    pub fn distinct_shapes(&self) -> Vec<u32> {
        let mut seen = FxHashSet::default();
        self.all().into_iter().filter(|&tile| seen.insert(self.tiles[tile as usize].shape.orbit)).take(200).collect()
    }

    pub fn all(&self) -> Vec<u32> {
        (0..self.tiles.len() as u32).collect()
    }

    pub fn representative(&self, tile: u32) -> &'a [Vertex] {
        self.census.cells.representative(self.tiles[tile as usize].orbit)
    }

    pub fn polytope(&self, tile: u32) -> Polytope {
        self.census.polytope(self.tiles[tile as usize].orbit)
    }

    /// The operations that give each class of a tile's orbit once.
    pub fn placements(&self, tile: u32) -> &'a [u16] {
        &self.census.cells.orbits.cosets(self.tiles[tile as usize].orbit).leaders
    }

    pub fn cell_count(&self, tiles: &[u32]) -> usize {
        tiles.iter().map(|&tile| self.placements(tile).len()).sum()
    }

    /// The share of the sample's volume that the tiles fill.
    pub fn share(&self, tiles: &[u32]) -> f64 {
        tiles.iter().fold(0.0, |sum, &tile| sum + self.tiles[tile as usize].share)
    }

    /// The share of another patch's volume that the tiles fill.
    pub fn coverage(&self, tiles: &[u32], fresh: &Tally) -> f64 {
        let chosen: FxHashSet<usize> = tiles.iter().map(|&tile| self.tiles[tile as usize].orbit as usize).collect();
        self.census.volume_share(fresh, |orbit| chosen.contains(&orbit))
    }

    /// The orbits of the tiles' vertices, in increasing order.
    pub fn vertex_orbits(&self, tiles: &[u32]) -> Vec<u32> {
        let mut orbits: Vec<u32> =
            tiles.iter().flat_map(|&tile| self.representative(tile)).map(|vertex| vertex.colour.orbit).collect();
        orbits.sort_unstable();
        orbits.dedup();
        orbits
    }

    /// Drops, until none is left, the tiles with a face for which `fails` holds, given the numbers
    /// of cells behind and in front of that face.
    fn pruned(&self, tiles: &[u32], fails: impl Fn([usize; 2]) -> bool) -> Vec<u32> {
        // Cells on each side of all the faces of an orbit, and the tiles that they belong to.
        let mut faces: FxHashMap<u32, ([usize; 2], Vec<usize>)> = FxHashMap::default();
        for (place, &tile) in tiles.iter().enumerate() {
            for side in &self.tiles[tile as usize].sides {
                let (counts, holders) = faces.entry(side.face.orbit).or_default();
                counts[usize::from(side.sign < 0)] += self.placements(tile).len();
                holders.push(place);
            }
        }
        let mut kept = vec![true; tiles.len()];
        let mut pending: Vec<u32> = faces.keys().copied().collect();
        while let Some(orbit) = pending.pop() {
            let Some(([behind, front], holders)) = faces.get_mut(&orbit) else { continue };
            let counts = if self.is_two_sided(orbit) { [(*behind + *front) / 2; 2] } else { [*behind, *front] };
            if !fails(counts.map(|count| count / self.faces.orbits.size(orbit))) {
                continue;
            }
            for place in std::mem::take(holders).into_iter().filter(|&place| std::mem::replace(&mut kept[place], false))
            {
                for side in &self.tiles[tiles[place] as usize].sides {
                    faces.entry(side.face.orbit).or_default().0[usize::from(side.sign < 0)] -=
                        self.placements(tiles[place]).len();
                    pending.push(side.face.orbit);
                }
            }
        }
        tiles.iter().zip(kept).filter(|tile| tile.1).map(|tile| *tile.0).collect()
    }

    /// The tiles that can be in a cycle: no face belongs to one cell alone.
    pub fn closed_part(&self, tiles: &[u32]) -> Vec<u32> {
        self.pruned(tiles, |[behind, front]| behind + front == 1)
    }

    /// The tiles that can be in a positive cycle or a tiling: every face has a cell on both sides.
    pub fn matched_part(&self, tiles: &[u32]) -> Vec<u32> {
        self.pruned(tiles, |counts| counts.contains(&0))
    }

    /// The vertices of one class of a tile, in the order of its polytope.
    pub fn place(&self, tile: u32, element: u16) -> Vec<Vertex> {
        self.representative(tile).iter().map(|vertex| self.palette().act(element, vertex)).collect()
    }
}
