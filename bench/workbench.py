"""What the benchmarks share: the program, the data, a scratch folder, and the commands already run."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from figures import Manual, cost
from numpy.typing import NDArray

PERFORMANCE = "docs/performance.md"
# A child inherits its parent's peak memory, so a small process stands between.
METER = (
    "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
)


class Absent(Exception):
    """A benchmark lacks its data or its peer."""


@dataclass
class Done:
    """A finished command."""

    out: Path
    seconds: float
    gigabytes: float

    def read(self, name: str = "result.json") -> Any:
        return json.loads((self.out / name).read_text(encoding="utf-8"))

    def costs(self) -> tuple[str, str]:
        return f"{cost(self.seconds)} s", f"{cost(self.gigabytes)} GB"


@dataclass
class Workbench:
    built: Path
    folder: Path
    manual: Manual
    inputs: dict[str, Path]
    done: dict[tuple[str, ...], Done] = field(default_factory=dict)

    @property
    def program(self) -> Path:
        return self.built / "quasilock"

    def input(self, name: str) -> Path:
        if not self.inputs[name].exists():
            raise Absent(f"there is no {self.inputs[name]}")
        return self.inputs[name]

    def command(self, *words: object) -> Done:
        """Runs a command into a new folder, unless it has been run before."""
        key = tuple(map(str, words))
        if key not in self.done:
            out = self.folder / f"out-{len(self.done)}"
            writes = [] if key[0] in ["check", "verify"] else ["--out", str(out)]
            began = time.perf_counter()
            metered = [sys.executable, "-S", "-c", METER, str(self.program), "--quiet", *key, *writes]
            ran = subprocess.run(metered, capture_output=True, text=True, check=False)
            if ran.returncode:
                raise RuntimeError(f"quasilock {' '.join(key)} failed:\n{ran.stderr}")
            peak = int(ran.stdout) / (2**30 if sys.platform == "darwin" else 2**20)
            self.done[key] = Done(out, time.perf_counter() - began, peak)
        return self.done[key]

    def printed(self, name: str, *words: object) -> Path:
        """A file with what a command prints."""
        (self.folder / name).write_bytes(subprocess.check_output([self.program, "--quiet", *map(str, words)]))
        return self.folder / name

    def stage(self, name: str, *arguments: object) -> Any:
        """Times one stage; see src/benchmark.rs."""
        command = [self.built / "examples/stages", name, self.folder, *arguments]
        return json.loads(subprocess.check_output(list(map(str, command))))

    def table(self, name: str, columns: int) -> NDArray[np.float64]:
        """One that a stage has left."""
        return np.fromfile(self.folder / name, "<f8").reshape(-1, columns)

    def sweep(self, job: Path, atoms: int) -> Done:
        return self.command("run", job, "--max-level", 0, "--search", "sweep", "--atoms", atoms)
