//! Removing tiles that no tiling can use, until none is left.
//!
//! The paper removes the tiles around a simplex that cannot be surrounded. The same argument
//! removes a tile when one of its corners is in no star, and that stronger form is used here.

use super::fans::Places;
use super::surround::Star;
use rayon::prelude::*;

/// Overlap tests that the search for one star may make.
pub const STAR_BUDGET: i64 = 30_000_000;

/// What a reduction found.
#[derive(Debug, Default)]
pub struct Reduced {
    /// Places at which no star at all could be built, in the order found.
    pub blocked: Vec<usize>,
    pub removed: usize,
    /// Whether a tile was kept only because a search ran out of budget.
    pub undecided: bool,
}

/// The tiles at one place that are in no star, whether any star exists, and whether all is decided.
fn examine(places: &impl Places, place: usize, alive: &[bool]) -> (Vec<u32>, bool, bool) {
    let fan = places.fan(place, alive);
    let mut settled = vec![false; places.corners()[place].len()];
    let (mut dead, mut any, mut decided) = (rustc_hash::FxHashSet::default(), false, true);
    for (number, wedge) in fan.wedges.iter().enumerate() {
        if std::mem::replace(&mut settled[wedge.corner as usize], true) || dead.contains(&wedge.tile) {
            continue;
        }
        // After one search has failed to finish, the others get little, which bounds the total.
        let mut budget = if decided { STAR_BUDGET } else { STAR_BUDGET / 1000 };
        match fan.complete(number, &|other| !dead.contains(&other.tile), &mut budget) {
            Star::Found(star) => {
                star.into_iter().for_each(|member| settled[fan.wedges[member].corner as usize] = true);
                any = true;
            }
            Star::Impossible => drop(dead.insert(wedge.tile)),
            Star::Undecided => decided = false,
        }
    }
    (dead.into_iter().collect(), any || !decided, decided)
}

/// Clears `alive` for every tile that has a corner in no star of living tiles.
pub fn reduce(places: &impl Places, alive: &mut [bool]) -> Reduced {
    let corners = places.corners();
    let living = |place: usize, alive: &[bool]| corners[place].iter().filter(|corner| alive[corner.0 as usize]).count();
    // The number of living corners when each place was last examined, and whether that was final.
    let mut examined = vec![(0, true); corners.len()];
    let mut reduced = Reduced::default();
    loop {
        let stale: Vec<(usize, usize)> = (0..corners.len())
            .map(|place| (place, living(place, alive)))
            .filter(|&(place, count)| count != examined[place].0)
            .collect();
        if stale.is_empty() {
            reduced.undecided = examined.iter().any(|place| !place.1);
            return reduced;
        }
        let findings: Vec<_> = stale.par_iter().map(|&(place, _)| examine(places, place, alive)).collect();
        for ((place, count), (dead, any, decided)) in stale.into_iter().zip(findings) {
            examined[place] = (count, decided);
            if !any && count > 0 {
                reduced.blocked.push(place);
            }
            reduced.removed +=
                dead.into_iter().filter(|&tile| std::mem::replace(&mut alive[tile as usize], false)).count();
        }
    }
}
