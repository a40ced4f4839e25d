//! The exact tests that every search applies to a set of orbits.

use crate::complex::chains::{Chains, Cycles};
use crate::complex::observed::Observed;
use crate::complex::simplicial::components;
use crate::exact::programme::Solution;
use crate::exact::span::Span;
use crate::lattice::slope::Slope;
use crate::validate::cone::Cone;
use crate::validate::fans::VertexOrbits;
use crate::validate::reduction::reduce;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

/// What the cycles of a subcomplex are like.
#[derive(Clone)]
pub struct Image {
    pub span: Span,
    /// The rank of H_d.
    pub cycle_rank: usize,
    pub tilted: bool,
    /// Whether the number of atoms on each orbit of surfaces vanishes on the kernel of β_*.
    pub conserving: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rejection {
    NoPositiveCycle,
    /// The reduction left too little. It names an orbit of vertex colours, if one had no star at all.
    NotSurrounded(Option<u32>),
    /// No connected part is symmetric and passes by itself.
    Disconnected,
    Undecided,
}

/// A subcomplex that locks the slope.
#[derive(Clone)]
pub struct Candidate {
    /// Reduced, unless it is rejected.
    pub tiles: Vec<u32>,
    pub image: Image,
    pub rejected: Option<Rejection>,
}

pub struct Judge<'a> {
    pub observed: &'a Observed<'a>,
    pub slope: &'a Slope,
    /// Cells eliminated so far; the searches' budgets count these.
    pub work: Cell<u64>,
    /// Whether some test was too large to finish.
    pub gave_up: Cell<bool>,
    images: RefCell<BTreeMap<Vec<u32>, Option<Image>>>,
}

impl<'a> Judge<'a> {
    pub fn new(observed: &'a Observed<'a>, slope: &'a Slope) -> Self {
        Self { observed, slope, work: Cell::new(0), gave_up: Cell::new(false), images: RefCell::default() }
    }

    pub fn spend(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }

    pub fn cycles(&self, tiles: &[u32]) -> Option<(Chains, Cycles)> {
        let found = self.observed.chains(tiles).and_then(|chains| chains.cycles().map(|cycles| (chains, cycles)));
        self.spend(self.observed.cell_count(tiles).min(crate::complex::observed::MAX_CELLS) + 50);
        self.gave_up.set(self.gave_up.get() || found.is_none());
        found
    }

    /// `None` if the subcomplex is too large.
    pub fn image(&self, tiles: &[u32]) -> Option<Image> {
        self.spend(tiles.len());
        let closed = self.observed.closed_part(tiles);
        if let Some(known) = self.images.borrow().get(&closed) {
            return known.clone();
        }
        let image = self.cycles(&closed).map(|(chains, cycles)| {
            let tilted = cycles.tilted(self.slope).is_some();
            let conserves = |kind: u32| {
                cycles.rank() == 0 || cycles.through_image(chains.counting(|other| other == kind)).is_some()
            };
            Image {
                tilted,
                conserving: !tilted && (0..chains.kinds as u32).all(conserves),
                cycle_rank: cycles.rank(),
                span: cycles.image,
            }
        });
        self.images.borrow_mut().insert(closed, image.clone());
        image
    }

    /// The image of the whole complex. It only grows with the subcomplex, so once the commonest
    /// tiles fill all of Λᵈ, the rest need not be looked at; the rank of H_d then stays unknown.
    pub fn whole_image(&self) -> Option<(Span, Option<usize>)> {
        let all = self.observed.all();
        let mut length = 4;
        loop {
            length =
                if 8 * length > all.len() || self.observed.cell_count(&all) < 5000 { all.len() } else { 2 * length };
            let image = self.image(&all[..length])?;
            if length == all.len() || image.span.rank() == self.slope.direction.len() {
                return Some((image.span, (length == all.len()).then_some(image.cycle_rank)));
            }
        }
    }

    /// The symmetric positive cycles; class k is the k-th of the tiles.
    pub fn cone(&self, tiles: &[u32]) -> Option<Cone<'a>> {
        self.spend(self.observed.cell_count(tiles));
        let cone = self.observed.chains(tiles).map(|chains| {
            Cone::new(&chains, self.observed.owners(tiles), self.slope, self.observed.palette().setting.space.dimension)
        });
        self.gave_up.set(self.gave_up.get() || cone.is_none());
        cone
    }

    /// Passes if the tiles carry a positive cycle of the right slope; otherwise `failure`.
    fn positive(&self, tiles: &[u32], failure: Rejection) -> Result<(), Rejection> {
        match self.cone(tiles).map(|mut cone| cone.any()) {
            Some(Solution::Optimal(_)) => Ok(()),
            Some(Solution::Infeasible) => Err(failure),
            _ => Err(Rejection::Undecided),
        }
    }

    /// The tiles that survive the reduction.
    fn reduced(&self, tiles: &[u32]) -> Result<Vec<u32>, Rejection> {
        let matched = self.observed.matched_part(tiles);
        self.positive(&matched, Rejection::NoPositiveCycle)?;
        let places = VertexOrbits::new(self.observed, &matched);
        let mut alive = vec![true; self.observed.tiles.len()];
        let reduction = reduce(&places, &mut alive);
        self.spend(4 * self.observed.cell_count(&matched));
        let kept: Vec<u32> = matched.into_iter().filter(|&tile| alive[tile as usize]).collect();
        if reduction.removed > 0 {
            self.positive(
                &kept,
                Rejection::NotSurrounded(reduction.blocked.first().map(|&place| places.orbit(place))),
            )?;
        }
        if reduction.undecided { Err(Rejection::Undecided) } else { Ok(kept) }
    }

    /// The largest connected part that is symmetric and carries a positive cycle.
    fn connected(&self, tiles: Vec<u32>) -> Result<Vec<u32>, Rejection> {
        let observed = self.observed;
        let mut numbers = rustc_hash::FxHashMap::default();
        let mut number = |colour| {
            let fresh = numbers.len() as u32;
            *numbers.entry(colour).or_insert(fresh)
        };
        let (mut links, mut anchors) = (Vec::new(), Vec::new());
        for &tile in &tiles {
            let placed = observed.placements(tile).iter().map(|&element| {
                observed.place(tile, element).into_iter().map(|vertex| number(vertex.colour)).collect::<Vec<u32>>()
            });
            anchors.push(
                placed
                    .inspect(|cell| links.extend(cell.windows(2).map(|pair| [pair[0], pair[1]])))
                    .map(|cell| cell[0])
                    .collect::<Vec<u32>>(),
            );
        }
        let labels = components(numbers.len(), links);
        if labels.iter().all(|&label| label == 0) {
            return Ok(tiles);
        }
        let mut parts: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for (&tile, anchors) in tiles.iter().zip(anchors) {
            if anchors.iter().all(|&vertex| labels[vertex as usize] == labels[anchors[0] as usize]) {
                parts.entry(labels[anchors[0] as usize]).or_default().push(tile);
            }
        }
        let passing = parts.into_values().filter(|part| self.positive(part, Rejection::Disconnected).is_ok());
        passing.max_by(|a, b| observed.share(a).total_cmp(&observed.share(b))).ok_or(Rejection::Disconnected)
    }

    /// Puts a subcomplex through all the tests; `None` unless it locks the slope.
    pub fn examine(&self, tiles: &[u32]) -> Option<Candidate> {
        let image = self.image(tiles).filter(|image| self.slope.is_locked_by(&image.span))?;
        // A part of it has no tilted cycle either, and a positive cycle puts ξ in its image.
        let outcome = self
            .reduced(tiles)
            .and_then(|kept| self.connected(kept))
            .and_then(|kept| Ok((self.image(&kept).ok_or(Rejection::Undecided)?, kept)));
        self.gave_up.set(self.gave_up.get() || matches!(outcome, Err(Rejection::Undecided)));
        Some(match outcome {
            Ok((image, tiles)) => Candidate { tiles, image, rejected: None },
            Err(rejection) => Candidate { tiles: tiles.to_vec(), image, rejected: Some(rejection) },
        })
    }
}
