"""Times each stage beside its peer, and checks that they agree."""

import multiprocessing
import shutil
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import fits
import numpy as np
import peers
from figures import cost, percent, row, value
from workbench import PERFORMANCE, Absent, Workbench

LINBOX_PATIENCE = 300
T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def race(bench: Workbench, work: str, own: float, peer: tuple[str, float], agreement: str, unit: str = "s") -> None:
    """States a row, from its second cell on. Times are in seconds; `unit` is that in which ours is printed."""
    ours = f"{cost(own * {'s': 1, 'ms': 1000}[unit])} {unit}"
    bench.manual.state(PERFORMANCE, row(work, ours, f"{peer[0]}, {cost(peer[1])} s", cost(peer[1] / own), agreement))


def phasing(bench: Workbench) -> None:
    own = bench.stage("phasing", bench.input("cdyb"))
    orbits, members = bench.table("orbits", 3), bench.table("members", 2 + len(own["origins"][0]))
    indices = members[np.unique(members[:, 0], return_index=True)[1], 2:]
    strongest = np.argsort(-orbits[:, 0])[:500]
    signs = [np.exp(-2j * np.pi * (orbits[:, 2] + indices @ origin)) for origin in own["origins"]]
    starts = [timed(partial(peers.flip, orbits, members, seed)) for seed in range(4)]
    same = max(np.mean((start[0][0] * sign).real[strongest] > 0) for start in starts for sign in signs)
    bench.manual.require(same > 0.99, "NumPy finds our phases")
    peer = "NumPy", float(np.mean([start[1] for start in starts]))
    race(
        bench, "i-CdYb, one start to convergence", own["one_start"], peer, f"{percent(same)} of the 500 strongest signs"
    )
    race(bench, f"The default {own['starts']} starts, against the peer's one", own["seconds"], peer, "the same")


def peaks(bench: Workbench) -> None:
    own = bench.stage("peaks", bench.input("cdyb"))
    atoms, waves = bench.table("atoms", 3), bench.table("waves", 5)
    boxes, planning = timed(lambda: peers.Boxes(waves, own["resolution"]))
    edge = boxes.step * (boxes.points - 2)
    found, seconds = timed(lambda: [boxes.peaks(np.array([k * edge, 0, 0]), 0.2 * own["typical"]) for k in range(3)])
    (places, heights), radius = found[0], 0.45 * edge
    strong = places[(heights > 0.8 * own["typical"]) & (np.linalg.norm(places, axis=1) < radius)]
    ours = float(np.mean(peers.nearest(atoms[np.linalg.norm(atoms, axis=1) < radius], places) < boxes.step))
    theirs = float(np.mean(peers.nearest(strong, atoms) < boxes.step))
    bench.manual.require(min(ours, theirs) > 0.98, "FINUFFT finds our atoms")
    total = planning + seconds / len(found) * own["atoms"] / (own["density"] * edge**3)
    work = f"i-CdYb, 10⁶ atoms, with {cost(own['tabulation'])} s of tables"
    agreement = f"{percent(ours)} of our atoms, {percent(theirs)} of its strong peaks"
    race(bench, work, own["seconds"], ("FINUFFT", total), agreement)


def triangulate(bench: Workbench, kind: str, work: str) -> float:
    own, points = bench.stage(kind), bench.table("points", 3)
    simplices, seconds = timed(lambda: peers.qhull(points))
    numbers, inside = bench.table("cells", 1)[:, 0].astype(int), np.linalg.norm(points, axis=1) < own["radius"]
    cells = {frozenset(cell[cell >= 0].tolist()) for cell in np.split(numbers[:-1], np.flatnonzero(numbers < 0)[:-1])}
    same = cells == peers.spheres(points, simplices[inside[simplices].any(axis=1)])
    bench.manual.require(same, f"Qhull finds our cells of {work}")
    race(bench, work, own["seconds"], ("Qhull", seconds), f"all {value(len(cells), ',')} central cells")
    return seconds


def quasilattice(bench: Workbench) -> None:
    triangulate(bench, "quasilattice", "10⁶ Ammann-Kramer vertices")


def whole(bench: Workbench) -> None:
    qhull = triangulate(bench, "random", "200,000 random points")
    done, work = bench.sweep(bench.input("cdyb"), 200_000), "i-CdYb, `--max-level 0 --atoms 200000 --search sweep`"
    rank = done.read()["levels"][0]["image_rank"]
    race(bench, work, done.seconds, ("Qhull on the random points", qhull), f"image rank {value(rank)}")


def locking(bench: Workbench) -> None:
    own = bench.stage("locking")
    bench.manual.require(own["agree"], "symmetry leaves the image as it is")
    work, peer = (
        f"Ammann-Kramer, level 2, {value(own['cells'], ',')} cells",
        ("ours without symmetry", own["without_symmetry"]),
    )
    race(bench, work, own["seconds"], peer, f"the same image, of rank {value(own['image_rank'])}")


def linbox(bench: Workbench) -> None:
    own = bench.stage("locking")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            task = pool.apply_async(peers.linbox_rank, [bench.table("boundaries", 3).astype(int)])
            rank, seconds = task.get(LINBOX_PATIENCE)
        except ImportError as error:
            raise Absent(f"LinBox is not installed: {error}") from error
        except multiprocessing.TimeoutError:
            outcome = "does not finish"
        else:
            bench.manual.require(own["cells"] - rank == own["cycle_rank"], "LinBox finds our rank")
            outcome = f"takes {seconds:.0f} s"
    bench.manual.state(
        PERFORMANCE,
        f"Given {LINBOX_PATIENCE} s for the rank of the Ammann-Kramer boundary matrix, LinBox {value(outcome)}.",
    )


def intersection(bench: Workbench) -> None:
    own = bench.stage("intersection")
    try:
        share, seconds = peers.triacontahedra()
    except ImportError as error:
        raise Absent(f"pyqcstrc is not installed: {error}") from error
    bench.manual.require(abs(share - own["share"]) < 1e-9, "pyqcstrc finds our volume")
    work = "The intersection of two triacontahedra"
    race(bench, work, own["seconds"], ("pyqcstrc", seconds), f"{percent(share, 0)} of the volume", "ms")


def cycle(bench: Workbench) -> None:
    job = bench.input("cdyb")
    shutil.copy(bench.command("refine", job).out / "model.toml", bench.folder)
    own = bench.stage("cycle", job)
    theirs = fits.Cycle(bench.folder, own)
    (step, matrix), seconds = min((timed(theirs.step) for _ in range(3)), key=lambda found: found[1])
    gap = step - own["step"]
    share = float(np.sqrt(gap @ matrix @ gap / (step @ matrix @ step)))
    bench.manual.require(share < 0.02, "NumPy takes our step")
    work = f"One cycle on i-CdYb, {value(len(step))} parameters"
    race(bench, work, own["seconds"], ("NumPy", seconds), f"the steps differ by {percent(share)}", "ms")
