"""Fits an alloy without a tenth of its list, and gives R on those rows: python bench/holdout.py PROGRAM JOB

The rows go before phasing, with every other row of their orbits, so nothing in the model has seen them.
"""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np


def hold_out(program: Path, job: Path, seed: int) -> tuple[Any, int, float]:
    """The model that is fitted to the rest, the number of removed orbits, and R on those."""

    def call(*words: object) -> str:
        return subprocess.check_output([program, "--quiet", *map(str, words)], text=True)

    text = job.read_text()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The merged list, one row for each orbit. Its phases are not used.
        call("phase", job, "--out", folder)
        header = (folder / "phased.csv").read_text().splitlines()[0].removesuffix(",phase")
        rows = np.loadtxt(folder / "phased.csv", delimiter=",", skiprows=1)[:, :-1]
        removed = np.random.default_rng(seed).random(len(rows)) < 0.1
        for part, chosen in [("kept", rows[~removed]), ("removed", rows[removed])]:
            np.savetxt(folder / f"{part}.csv", chosen, "%.7g", ",", header=header, comments="")
            (folder / f"{part}.toml").write_text(re.sub(r"(?m)^reflections\s*=.*", f'reflections = "{part}.csv"', text))
        model = json.loads(call("refine", folder / "kept.toml", "--json", "--out", folder / "fit"))["model"]
        call("simulate", folder / "fit/model.toml", "--like", folder / "removed.toml", "--out", folder / "again")
        calculated = np.loadtxt(folder / "again/reflections.csv", delimiter=",", skiprows=1)[:, -2]
    observed = rows[removed, -1]
    return model, len(observed), float(np.abs(observed - calculated).sum() / observed.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("job", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    model, orbits, r = hold_out(arguments.program, arguments.job, arguments.seed)
    print(f"{model['backbone']}\n{model['parameters']} parameters: R {model['r']:.3f}, free R {model['r_free']:.3f}")
    print(f"{orbits} removed orbits: R {r:.3f}")
    print(f"{model['density']:.4f} atoms per unit volume, {model['composition']}")


if __name__ == "__main__":
    main()
