"""The rules of the built-in models, and the census."""

from figures import cost, row, value
from workbench import PERFORMANCE, Done, Workbench

PAGE, CENSUS = "docs/models.md", "docs/census.md"
LATTICES = {
    "icosahedral-p": "Icosahedral P",
    "icosahedral-i": "Icosahedral I",
    "icosahedral-f": "Icosahedral F",
    "decagonal": "Decagonal",
    "octagonal": "Octagonal",
    "dodecagonal": "Dodecagonal",
}
CONJECTURED = ["generic-penrose", "decorated-ammann-beenker", "decorated-dodecagonal-rhombi"]


def rules(bench: Workbench, name: str) -> Done:
    return bench.command("rules", bench.printed(f"{name}.toml", "model", name))


def built_in(bench: Workbench) -> None:
    for name in ["penrose", "decagonal", "ammann-beenker", "ammann-kramer", "twelvefold"]:
        model = rules(bench, name).read()["model"]
        cells = ["none", "", "", ""]
        if model["range"]:
            counts = [value(model["ranges"][-1][key], ",") for key in ["vertex_orbits", "cell_orbits", "cells"]]
            cells = [f"{value(model['range'], '.2f')} Å", *counts]
        bench.manual.state(PAGE, row(f"`{name}`", value(model["backbone_density"], "#.7g"), *cells))
    for name in ["ammann-kramer", "twelvefold"]:
        bench.manual.state(PERFORMANCE, row(f"`rules` of `{name}`", *rules(bench, name).costs()))
        bench.manual.state(
            PERFORMANCE,
            row(f"`verify` of the `{name}` rules", *bench.command("verify", rules(bench, name).out).costs()),
        )

    result = rules(bench, "twelvefold").read()
    model = result["model"]
    steps = [f"{value(step['image_rank'])} at {value(step['range'], '.2f')} Å" for step in model["ranges"][-3:]]
    widest = value(model["cell_diameter"], ".2f")
    bench.manual.state(
        PAGE, f"Its image rank is {steps[0]}, {steps[1]} and {steps[2]}; its widest cell spans {widest} Å."
    )
    bench.manual.state("README.md", f"as a model | `{value(result['verdict'])}` at {value(model['range'], '.2f')} Å |")
    for name in CONJECTURED:
        bench.manual.require(rules(bench, name).read()["verdict"] == "locked", f"{name} locks")
        bench.command("verify", rules(bench, name).out)


def census(bench: Workbench) -> None:
    done = bench.command("census")
    bench.manual.state(PERFORMANCE, row("`census`", f"{cost(done.seconds)} s", done.costs()[1]))
    header, rule, *lines = (done.out / "census.md").read_text(encoding="utf-8").splitlines()
    rows = {cells[0]: cells[1:] for cells in ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)}
    for name in [*CONJECTURED, "dodecagonal-rhombi"]:
        bench.manual.state(CENSUS, row(f"`{name}`", *map(value, rows[name][1:5])))
    entries = done.read("census.json")["entries"]
    for lattice, title in LATTICES.items():
        names = [entry["name"] for entry in entries if entry["lattice"] == lattice]
        body = [row(name.removeprefix(f"{lattice}-"), *map(value, rows[name])) for name in names]
        bench.manual.state(CENSUS, "\n".join([f"### {title}\n", header, rule, *body]))
