//! Moving phases given at an arbitrary origin to one at which they have the stated symmetry.

use super::merge::{Row, turn};
use crate::base::matrix::{Matrix, add_multiple, dot};
use crate::base::point::{Coordinates, Indices, MAX_RANK, add, padded, real, sub};
use crate::exact::Integer;
use crate::exact::smith::smith;
use crate::lattice::symmetry::Group;

/// Moving the origin by s must make `vector`·s ≡ `turns` modulo 1.
struct Condition {
    vector: Indices,
    turns: f64,
    weight: f64,
}

impl Condition {
    fn error(&self, shift: &Coordinates) -> f64 {
        let error = self.turns - dot(&real(&self.vector), shift);
        error - error.round()
    }
}

/// What the strongest orbits demand: centric phases on their lines, and equivalents in agreement.
fn conditions(group: &Group, orbits: &[Vec<Row>]) -> Vec<Condition> {
    let mut strongest: Vec<&Vec<Row>> = orbits.iter().collect();
    strongest.sort_by(|a, b| b[0].observation.intensity.total_cmp(&a[0].observation.intensity));
    let mut found = Vec::new();
    for rows in strongest.into_iter().take(300) {
        let first = &rows[0];
        for (other, operation) in
            rows.iter().take(24).flat_map(|other| group.operations.iter().map(move |operation| (other, operation)))
        {
            let image = operation.on_reflection(&first.indices);
            let weight = first.observation.intensity.max(0.0);
            let shift = operation.phase_shift(&first.indices);
            // After the move, each phase φ(h) becomes φ(h) − h·s.
            if image == other.indices {
                found.push(Condition {
                    vector: sub(&first.indices, &image),
                    turns: first.phase + shift - other.phase,
                    weight,
                });
            } else if image.map(|h| -h) == other.indices {
                found.push(Condition {
                    vector: add(&first.indices, &other.indices),
                    turns: first.phase + shift + other.phase,
                    weight,
                });
            }
        }
    }
    found.retain(|condition| condition.vector != Indices::default());
    found
}

/// The mean of 1 − cos of the errors.
fn misfit(conditions: &[Condition], shift: &Coordinates) -> f64 {
    let sum: f64 = conditions.iter().map(|c| c.weight * (1.0 - turn(c.error(shift)).re)).sum();
    sum / conditions.iter().map(|c| c.weight).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// An exact solution of a few short conditions that generate all the others.
fn first_guess(conditions: &[Condition], rank: usize) -> Coordinates {
    let mut short: Vec<&Condition> = conditions.iter().collect();
    short.sort_by_key(|c| c.vector.iter().map(|&h| i32::from(h).pow(2)).sum::<i32>());
    let (mut rows, mut turns, mut form) = (Vec::new(), Vec::new(), smith(&[], rank));
    for condition in short.into_iter().take(2000) {
        rows.push(condition.vector[..rank].iter().map(|&h| Integer::from(h)).collect());
        let larger = smith(&rows, rank);
        if larger.factors == form.factors {
            rows.pop();
        } else {
            form = larger;
            turns.push(condition.turns);
        }
    }
    let real = |row: &[Integer]| row.iter().map(|x| x.to_f64().value()).collect::<Vec<f64>>();
    let diagonal: Vec<f64> = form
        .factors
        .iter()
        .zip(&form.left)
        .map(|(factor, row)| dot(&real(row), &turns) / factor.to_f64().value())
        .collect();
    padded(&form.right.iter().map(|row| dot(&real(row), &diagonal)).collect::<Vec<_>>())
}

/// One least-squares step; directions that no condition fixes stay put.
fn refined(conditions: &[Condition], rank: usize, shift: &Coordinates) -> Coordinates {
    let (mut normal, mut gradient) = (Matrix::zero(rank, rank), [0.0; MAX_RANK]);
    for condition in conditions {
        let vector = real(&condition.vector);
        normal = normal.plus(condition.weight, &Matrix::from_fn(rank, rank, |i, j| vector[i] * vector[j]));
        add_multiple(&mut gradient, condition.weight * condition.error(shift), &vector);
    }
    normal
        .plus(1e-9 * normal.largest(), &Matrix::identity(rank))
        .inverse()
        .map_or(*shift, |inverse| add(shift, &inverse.apply(&gradient)))
}

/// Shifts the phases if another origin suits the symmetry much better, and says so.
pub fn move_to_symmetric(group: &Group, rank: usize, orbits: &mut [Vec<Row>]) -> Option<String> {
    let conditions = conditions(group, orbits);
    let before = misfit(&conditions, &Coordinates::default());
    if before < 1e-4 {
        return None;
    }
    let polish = |start: Coordinates| (0..5).fold(start, |shift, _| refined(&conditions, rank, &shift));
    let [near, far] = [Coordinates::default(), first_guess(&conditions, rank)].map(polish);
    let shift = if misfit(&conditions, &near) <= 1.01 * misfit(&conditions, &far) + 1e-9 { near } else { far };
    if misfit(&conditions, &shift) > 0.5 * before {
        return None;
    }
    for row in orbits.iter_mut().flatten() {
        row.phase -= dot(&real(&row.indices), &shift);
    }
    let place: Vec<String> = shift[..rank].iter().map(|x| format!("{:.4}", x.rem_euclid(1.0))).collect();
    Some(format!("the phases were not at a symmetric origin; moved it to ({})", place.join(", ")))
}
