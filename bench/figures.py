"""Holds what a benchmark measured against the manual.

A benchmark states a passage of a page, with each figure marked by `value` or `cost`. The rest of the passage finds its
place. Values must agree with the page. Costs vary with the machine, so they are only compared.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

MARKED = re.compile(r"([«‹][^«‹»›]*[»›])")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
# Times on one machine vary by about a third between runs.
SIMILAR = 1.5


def value(figure: object, style: str = "") -> str:
    """A figure that every run must give again."""
    return f"«{figure:{style}}»"


def percent(share: float, decimals: int = 1) -> str:
    return value(f"{100 * share:.{decimals}f} %")


def cost(amount: float) -> str:
    """A time, a size or a ratio of times, to two or three digits."""
    decimals = 0 if amount >= 20 else 1 if amount >= 1 else 2
    return f"‹{amount:,.{decimals}f}›"


def row(*cells: str) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(row(*cells) for cells in [heads, ["---"] * len(heads), *rows])


def plain(passage: str) -> str:
    return re.sub("[«»‹›]", "", passage)


def pattern(passage: str) -> re.Pattern[str]:
    """Matches the passage with any figures and any line breaks; each figure is a group."""
    parts = MARKED.split(passage)
    words = [r"\s+".join(map(re.escape, re.split(r"\s+", part))) for part in parts[::2]]
    return re.compile(r"([^|]{1,60}?)".join(words))


def are_similar(measured: str, printed: str) -> bool:
    if not NUMBER.fullmatch(printed):
        return False
    low, high = sorted(float(text.replace(",", "")) for text in [measured, printed])
    return high <= SIMILAR * low


@dataclass
class Manual:
    """The pages under a folder. With `rewrite` they are given the measured figures."""

    root: Path
    rewrite: bool = False
    values: int = 0
    costs: int = 0
    # What the pages say otherwise, or not at all; and the costs that are not similar.
    faults: list[str] = field(default_factory=list)
    other_costs: list[str] = field(default_factory=list)

    def state(self, page: str, passage: str) -> None:
        print(plain(passage), flush=True)
        path = self.root / page
        text = path.read_text(encoding="utf-8")
        places = list(pattern(passage).finditer(text))
        if len(places) != 1:
            self.faults.append(f"{page} has {len(places)} places for:\n{plain(passage)}")
            return
        # From the end, so that a replacement moves none that is still to come.
        for number, figure in reversed(list(enumerate(MARKED.findall(passage), 1))):
            (start, end), measured = places[0].span(number), plain(figure)
            printed, is_cost = " ".join(text[start:end].split()), figure.startswith("‹")
            self.costs, self.values = self.costs + is_cost, self.values + (not is_cost)
            line = text.count("\n", 0, start) + 1
            difference = f"{page}:{line}: measured {measured}, the page has {printed}"
            if printed == measured:
                continue
            if self.rewrite:
                text = text[:start] + measured + text[end:]
            elif not is_cost:
                self.faults.append(difference)
            elif not are_similar(measured, printed):
                self.other_costs.append(difference)
        if self.rewrite:
            path.write_text(text, encoding="utf-8")

    def require(self, holds: bool, claim: str) -> None:
        """For a claim without a figure, which no rewriting can mend."""
        if not holds:
            self.faults.append(f"it is not so that {claim}")

    def summary(self) -> str:
        verb = "Wrote" if self.rewrite else "Compared"
        counts = f"{len(self.faults)} faults; {len(self.other_costs)} costs are off by a factor over {SIMILAR}"
        return "\n".join(
            [*self.other_costs, *self.faults, f"{verb} {self.values} values and {self.costs} costs: {counts}."]
        )
