"""The comparison of benchmarks with the manual, in bench/figures.py."""

import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "bench"))
from figures import Manual, cost, percent, row, value

PAGE = "| Fit | 0.096 | 20 s |\n| Fit again | 0.1 | 9 s |\n\nOf the atoms (all),\n85.8 % lift in 3.4 s.\n"


@pytest.fixture
def page(tmp_path):
    (tmp_path / "page.md").write_text(PAGE, encoding="utf-8")
    return tmp_path / "page.md"


def state(page, r, seconds, rewrite=False):
    manual = Manual(page.parent, rewrite)
    manual.state(page.name, row("Fit", value(r, ".3f"), f"{cost(seconds)} s"))
    manual.state(page.name, f"atoms (all), {percent(0.858)} lift in {cost(seconds / 6)} s.")
    return manual


def test_values_must_agree_and_costs_are_only_listed(page):
    same, slower, other = state(page, 0.096, 24), state(page, 0.096, 60), state(page, 0.097, 20)
    assert (same.faults, same.other_costs, same.values, same.costs) == ([], [], 2, 2)
    assert not slower.faults and len(slower.other_costs) == 2
    assert other.faults == ["page.md:1: measured 0.097, the page has 0.096"]
    assert page.read_text(encoding="utf-8") == PAGE


def test_rewriting_changes_the_figures_and_nothing_else(page):
    assert not state(page, 0.5, 1200, rewrite=True).faults
    assert page.read_text(encoding="utf-8") == PAGE.replace("0.096 | 20", "0.500 | 1,200").replace("3.4", "200")


@pytest.mark.parametrize("passage", [row("Gone", value(1)), f"| {value(1)} s |"])
def test_a_passage_needs_exactly_one_place(page, passage):
    manual = Manual(page.parent, rewrite=True)
    manual.state(page.name, passage)
    assert len(manual.faults) == 1 and page.read_text(encoding="utf-8") == PAGE
