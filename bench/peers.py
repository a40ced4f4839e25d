"""Each stage as a user would write it with NumPy, SciPy, FINUFFT, LinBox and pyqcstrc."""

import itertools
import time
from typing import Any

import finufft
import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, spatial

Array = NDArray[Any]


def flip(orbits: Array, members: Array, seed: int) -> tuple[Array, int]:
    """One start of charge flipping on 2²² samples, with the product's schedule and stopping rule.

    Returns the phase factor of each orbit and the number of cycles.
    """
    size, random = 1 << 22, np.random.default_rng(seed)
    amplitude, restriction = orbits[:, 0], orbits[:, 1]
    orbit, indices = members[:, 0].astype(int), members[:, 2:].astype(int)
    rotation = np.exp(2j * np.pi * members[:, 1]).astype(np.complex64)

    def frequencies() -> Array:
        return np.asarray(indices @ random.integers(size, size=indices.shape[1]) % size)

    # Of some rank-1 lattices, the one on which the fewest reflections share a frequency.
    trials = (frequencies() for _ in range(20))
    frequency = max(trials, key=lambda f: np.count_nonzero(np.bincount(np.minimum(f, size - f))))
    place, conjugate = np.minimum(frequency, size - frequency), frequency <= size // 2
    line, centric = np.exp(2j * np.pi * np.nan_to_num(restriction)), ~np.isnan(restriction)
    weight = np.bincount(orbit) * amplitude**2

    def allowed(factor: Array) -> Array:
        return np.where(centric, np.where((factor / line).real < 0, -line, line), np.exp(1j * np.angle(factor)))

    def cycle(phase: Array, share: float, gain: float) -> Array:
        value = (amplitude * phase).astype(np.complex64)[orbit] * rotation
        spectrum = np.zeros(size // 2 + 1, np.complex64)
        spectrum[place] = np.where(conjugate, value.conj(), value)
        density = fft.irfft(spectrum, overwrite_x=True, workers=-1)
        density -= np.quantile(density[: 1 << 14], share)
        value = fft.rfft(np.abs(density) if gain else np.maximum(density, 0), overwrite_x=True, workers=-1)[place]
        value = np.where(conjugate, value.conj(), value) * rotation.conj()
        return allowed(np.bincount(orbit, value.real) + 1j * np.bincount(orbit, value.imag))

    phase = allowed(np.exp(2j * np.pi * random.random(len(orbits))))
    history, cycles, calm = [phase, phase], 0, 0
    while cycles < 400 and calm < 5:
        phase = cycle(phase, 0.7 - 0.3 * cycles / 400, -1)
        like = min(np.average((phase / earlier).real, weights=weight) for earlier in history)
        history, cycles, calm = [history[1], phase], cycles + 1, calm + 1 if like > 0.995 else 0
    for _ in range(5):
        phase = cycle(phase, 0.6, 0)
    return phase, cycles


class Boxes:
    """The density on cubes of physical space, sampled at the Nyquist spacing, and its maxima."""

    def __init__(self, waves: Array, resolution: float, points: int = 256) -> None:
        self.step, self.points = 0.5 / resolution, points
        self.vectors, self.factors = waves[:, :3], waves[:, 3] + 1j * waves[:, 4]
        self.plan = finufft.Plan(1, (points,) * 3, eps=1e-3, isign=-1, dtype="complex64")
        self.plan.setpts(*np.ascontiguousarray(2 * np.pi * self.step * self.vectors.T, dtype=np.float32))

    def peaks(self, centre: Array, floor: float) -> tuple[Array, Array]:
        """The positions of the maxima that rise `floor` above the background, and their heights."""
        shifted = self.factors * np.exp(-2j * np.pi * self.vectors @ centre)
        density = self.plan.execute(2 * shifted.astype(np.complex64)).real
        background = np.median(density[::8, ::8, ::8])
        places = np.nonzero((density == ndimage.maximum_filter(density, 3)) & (density > background + floor))
        return centre + (np.transpose(places) - self.points // 2) * self.step, density[places] - background


def nearest(points: Array, others: Array) -> Array:
    """The distance from each point to the nearest of the others."""
    return np.asarray(spatial.KDTree(others).query(points)[0])


def qhull(points: Array) -> Array:
    """The Delaunay simplices."""
    return np.asarray(spatial.Delaunay(points).simplices)


def spheres(points: Array, simplices: Array) -> set[frozenset[int]]:
    """The points on the circumsphere of each simplex that is not flat."""
    edges = points[simplices[:, 1:]] - points[simplices[:, :1]]
    solid = np.abs(np.linalg.det(edges)) > 1e-8
    offsets = np.linalg.solve(2 * edges[solid], (edges[solid] ** 2).sum(axis=2, keepdims=True))[..., 0]
    radii = np.linalg.norm(offsets, axis=1) * (1 + 1e-10)
    return set(map(frozenset, spatial.KDTree(points).query_ball_point(points[simplices[solid, 0]] + offsets, radii)))


def linbox_rank(entries: Array) -> tuple[int, float]:
    """The rank modulo a prime of a matrix given as rows (i, j, value), and the seconds of that alone."""
    import passagemath_linbox  # noqa: F401
    from sage.matrix.constructor import matrix
    from sage.rings.finite_rings.finite_field_constructor import GF

    rows, columns = (entries[:, :2].max(axis=0) + 1).tolist()
    sparse = matrix(GF(32749), rows, columns, {(i, j): x for i, j, x in entries.tolist()}, sparse=True)
    began = time.perf_counter()
    return int(sparse.rank(algorithm="linbox")), time.perf_counter() - began


def triacontahedra() -> tuple[float, float]:
    """The share of the triacontahedron that its translate by one edge covers, and pyqcstrc's seconds for that part."""
    from pyqcstrc.ico2 import math1, occupation_domain, two_occupation_domains

    def exact(numerators: object, denominator: int) -> Array:
        # That package writes (a + bτ)/c as [a, b, c].
        return np.array([[x, 0, denominator] for x in np.asarray(numerators)], dtype=np.int64)

    def value(numbers: Array) -> Array:
        return np.asarray((numbers[..., 0] + numbers[..., 1] * (1 + 5**0.5) / 2) / numbers[..., 2])

    signs = np.array(list(itertools.product([1, -1], repeat=6)))
    points = np.array([value(math1.projection3(exact(corner, 2))) for corner in signs])
    face = np.flatnonzero(points[:, 2] > points[:, 2].max() - 1e-9)
    obtuse, _, _, acute = face[np.argsort(np.linalg.norm(points[face], axis=1))]
    origin = exact([0] * 6, 1)
    unit = np.array([[origin, exact(signs[acute], 2), exact(signs[obtuse], 2), exact(signs[face].sum(axis=0), 8)]])
    whole = occupation_domain.symmetric(unit, origin)
    moved = occupation_domain.shift(whole, exact([1, 0, 0, 0, 0, 0], 1))
    began = time.perf_counter()
    common = two_occupation_domains.intersection_convex(whole, moved)
    seconds = time.perf_counter() - began
    return float(value(occupation_domain.volume(common)) / value(occupation_domain.volume(whole))), seconds
