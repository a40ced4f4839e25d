"""One cycle of the least squares in NumPy."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ROWS, COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


def corrected(modulus: Array, physical: Array, internal: Array, own: Any) -> tuple[Array, Array, Array]:
    """The amplitudes of docs/fitting.md, with their derivatives by |F| and by each term."""
    terms, zero = np.array(own["terms"]), np.zeros_like(modulus)
    q, p = np.minimum(physical / own["limits"][0], 1), np.minimum(internal / own["limits"][1], 1)
    logarithm = np.column_stack([zero + 1, -(internal**2) / 4, zero, q, q**3, p**4, (q * p) ** 2, zero, zero])
    factor, path, background = np.exp(logarithm @ terms), 1 / np.maximum(q, 0.05), [zero + 1, (1 - q) ** 4]
    kinematic = modulus * factor
    loss = 1 + terms[2] * path * kinematic**2
    amplitude = np.sqrt(kinematic**2 / np.sqrt(loss) + terms[7:] @ background)
    by_kinematic = kinematic * (1 + loss) / (2 * loss**1.5 * amplitude)
    by_term = logarithm * (by_kinematic * kinematic)[:, None]
    by_term[:, 2] = -path * kinematic**4 / (4 * loss**1.5 * amplitude)
    by_term[:, 7:] = np.transpose(background) / (2 * np.maximum(amplitude, 0.01))[:, None]
    return amplitude, by_kinematic * factor, by_term


class Cycle:
    """For a structure with a centre and without absorption. The transforms are given, as they are to quasilock."""

    def __init__(self, folder: Path, own: Any) -> None:
        self.own = own
        waves = np.fromfile(folder / "waves").reshape(-1, 6 + len(own["atoms"][0]["amounts"]))
        self.k, self.powers = waves[:, :3], waves[:, 6:].astype(np.float32)
        self.internal, self.observed, self.scales = waves[:, 3:6].T
        self.images = []
        for number in range(len(own["atoms"])):
            listed = np.fromfile(folder / f"terms-{number}").reshape(-1, 9 + 2 * len(waves)).astype(np.float32)
            self.images.append((listed[:, :9].reshape(-1, 3, 3), listed[:, 9::2].T.copy(), listed[:, 10::2].T.copy()))

    def step(self) -> tuple[Array, Array]:
        """The damped step, and the matrix of its equations. Sums over images are products of matrices."""
        k, count = (2 * np.pi * self.k).astype(np.float32), len(self.k)
        squares = k[:, ROWS] * k[:, COLUMNS] * np.array([0.5, 0.5, 0.5, 1, 1, 1], np.float32)
        factor, columns = np.zeros(count), []
        for atom, (rotations, real, imaginary) in zip(self.own["atoms"], self.images, strict=True):
            # How each entry of the tensor enters each entry of its image.
            a, b = rotations[:, ROWS], rotations[:, COLUMNS]
            turning = a[:, :, ROWS] * b[:, :, COLUMNS]
            turning[:, :, 3:] += a[:, :, COLUMNS[3:]] * b[:, :, ROWS[3:]]
            phase = k @ (rotations @ np.array(atom["shift"], np.float32)).T
            fall = np.exp(np.maximum(-squares @ (turning @ np.array(atom["tensor"], np.float32)).T, -27))
            cos, sin = fall * np.cos(phase), fall * np.sin(phase)
            even, odd = real * cos - imaginary * sin, real * sin + imaginary * cos
            total, power = even.sum(axis=1), self.powers @ np.array(atom["amounts"], np.float32)
            by_shift = -np.einsum("ni,nij->nj", k, (odd @ rotations.reshape(-1, 9)).reshape(count, 3, 3))
            by_tensor = -np.einsum("ni,nij->nj", squares, (even @ turning.reshape(-1, 36)).reshape(count, 6, 6))
            by = np.hstack([by_shift * power[:, None], by_tensor * power[:, None], self.powers * total[:, None]])
            columns.append(by @ np.array(atom["directions"], np.float32).T)
            factor += power * total
        lengths = np.linalg.norm(self.k, axis=1)
        amplitude, by_modulus, by_term = corrected(np.abs(factor), lengths, self.internal, self.own)
        residuals = (self.observed - amplitude) / self.scales
        median = np.median(np.abs(residuals))
        roots = (1 + (residuals / median) ** 2) ** -0.25 / median
        jacobian = np.hstack([by_term, np.hstack(columns) * (by_modulus * np.sign(factor))[:, None]])
        jacobian *= (roots / self.scales)[:, None]
        matrix = jacobian.T @ jacobian
        damped = matrix + np.diag(self.own["damping"] * np.diag(matrix) + (np.diag(matrix) == 0))
        return np.asarray(np.linalg.solve(damped, jacobian.T @ (roots * residuals)), float), matrix
