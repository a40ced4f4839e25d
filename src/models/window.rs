//! Convex windows in two or three internal dimensions, and their Fourier transforms.

use crate::base::matrix::{dot, norm};
use crate::base::point::{Coordinates, Point, add, centroid, cross, padded, scale, sub};
use crate::complex::polytope::Polytope;
use crate::diffraction::merge::turn;
use crate::patch::structure::{Peak, Window};
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};

pub struct ConvexWindow {
    vertices: Vec<Point>,
    polytope: Polytope,
    /// The height of the peaks, for the scattering power of the atoms.
    pub weight: f64,
}

impl ConvexWindow {
    pub fn new(dimension: usize, vertices: Vec<Point>, weight: f64) -> Self {
        Self { polytope: Polytope::new(dimension, &vertices), vertices, weight }
    }

    /// The sum of the segments from −v/2 to v/2. The generators must be in general position.
    pub fn zonotope(dimension: usize, generators: &[Point]) -> Self {
        let mut random = crate::base::random::Random::new(0, "zonotope", 0);
        let signs = |direction: Point| generators.iter().map(|v| dot(v, &direction) > 0.0).collect::<Vec<bool>>();
        let extreme: std::collections::BTreeSet<_> =
            (0..5000).map(|_| signs(std::array::from_fn(|_| random.uniform() - 0.5))).collect();
        let vertex = |signs: Vec<bool>| {
            generators
                .iter()
                .zip(signs)
                .fold([0.0; 3], |sum, (v, plus)| add(&sum, &scale(if plus { 0.5 } else { -0.5 }, v)))
        };
        Self::new(dimension, extreme.into_iter().map(vertex).collect(), 1.0)
    }

    /// ∫ exp(2πi k·x) over the window, by the divergence theorem.
    pub fn transform(&self, k: &Point) -> Complex64 {
        if norm(k) < 1e-9 {
            return self.polytope.volume.into();
        }
        let flux = |face: &crate::complex::polytope::Face| {
            let corners: Vec<Point> = face.corners.iter().map(|&i| self.vertices[i]).collect();
            dot(k, &face.normal)
                * if let [a, b] = &corners[..] { segment(a, b, k) } else { polygon(&corners, &face.normal, k) }
        };
        self.polytope.faces.iter().map(flux).sum::<Complex64>() / Complex64::new(0.0, TAU * dot(k, k))
    }
}

fn segment(a: &Point, b: &Point, k: &Point) -> Complex64 {
    let x = PI * dot(k, &sub(b, a));
    norm(&sub(b, a)) * if x.abs() < 1e-9 { 1.0 } else { x.sin() / x } * turn(dot(k, &add(a, b)) / 2.0)
}

fn polygon(corners: &[Point], normal: &Point, k: &Point) -> Complex64 {
    let (middle, within) = (centroid(corners.iter().copied()), sub(k, &scale(dot(k, normal), normal)));
    let sides = corners.iter().zip(corners.iter().cycle().skip(1));
    if norm(&within) < 1e-7 {
        return sides.map(|(a, b)| norm(&cross(&sub(a, &middle), &sub(b, &middle))) / 2.0).sum::<f64>()
            * turn(dot(k, &middle));
    }
    let flux = |(a, b): (&Point, &Point)| {
        let outward = cross(&sub(b, a), normal);
        dot(&within, &outward) * dot(&outward, &sub(a, &middle)).signum() / norm(&outward) * segment(a, b, k)
    };
    sides.map(flux).sum::<Complex64>() / Complex64::new(0.0, TAU * dot(&within, &within))
}

impl Window for ConvexWindow {
    fn radius(&self, _: f32) -> f64 {
        self.vertices.iter().map(|vertex| norm(vertex)).fold(0.0, f64::max)
    }

    fn peak(&self, internal: &Coordinates) -> Option<Peak> {
        let point: Point = padded(internal);
        let inside = self
            .polytope
            .faces
            .iter()
            .all(|face| dot(&face.normal, &sub(&point, &self.vertices[face.corners[0]])) < 0.0);
        inside.then_some(Peak { height: self.weight as f32, displacement: [0.0; 3] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_transforms_to_a_product_of_sines() {
        let edges = [[2.0, 0.0, 0.0], [0.0, 3.0, 0.0], [0.0, 0.0, 0.5]];
        for (dimension, k) in [(2, [0.3, -0.7, 0.0]), (3, [0.3, -0.7, 1.1]), (3, [0.0, 0.4, 0.0]), (3, [0.0; 3])] {
            let factor =
                |i: usize| if k[i] == 0.0 { edges[i][i] } else { (PI * k[i] * edges[i][i]).sin() / (PI * k[i]) };
            let found = ConvexWindow::zonotope(dimension, &edges[..dimension]).transform(&k);
            assert!((found - (0..dimension).map(factor).product::<f64>()).norm() < 1e-12);
        }
    }
}
