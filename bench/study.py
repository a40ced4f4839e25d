"""The study of two alloys."""

import json
import math
import re
from pathlib import Path
from typing import Any

import exact_models
import numpy as np
from figures import percent, row, table, value
from holdout import hold_out
from workbench import PERFORMANCE, Workbench

PAGE = "docs/study.md"
ALLOYS = {"cdyb": "i-CdYb", "znmgtm": "i-ZnMgTm"}
SOLIDS = {"12 facets": "Dodecahedron", "20 facets": "Icosahedron", "30 facets": "Triacontahedron", "round": "Ball"}
BODY_CENTRE = "(1/2, 1/2, 1/2, 1/2, 1/2, 1/2)"


def solid(backbone: str) -> str:
    """The name of a window, from the description of its backbone."""
    return " cut by a ".join(SOLIDS[found] for found in re.findall("|".join(SOLIDS), backbone))


def column(bench: Workbench, job: Path) -> dict[str, str]:
    """One alloy's entries in the table of the fits."""
    done = bench.command("run", job)
    bench.command("verify", done.out)
    result = done.read()
    model, rules = result["model"], result["rules"]
    bench.manual.require(
        result["verdict"] == "candidate" and BODY_CENTRE in model["backbone"], "a body-centred window is a candidate"
    )
    share, heavy = min((share, symbol) for symbol, share in model["composition"].items())
    others = [bench.command("refine", job, "--seed", seed).read()["model"] for seed in [2, 3]]
    return {
        "Window, at the body centre": solid(model["backbone"]),
        "Backbone points per Å³": f"{model['backbone_density']:.8f}",
        "Classes, parameters": f"{len(model['sites'])}, {model['parameters']}",
        "R, free R": f"{model['r']:.3f}, {model['r_free']:.3f}",
        "The same of `refine` with the seeds 2 and 3": "; ".join(
            f"{other['r']:.3f}, {other['r_free']:.3f}" for other in others
        ),
        "R on a tenth of the orbits, removed before phasing and a new `refine`; three draws": "; ".join(
            f"{hold_out(bench.program, job, draw)[2]:.3f}" for draw in [1, 2, 3]
        ),
        "Atoms per Å³": f"{model['density']:.4f}",
        "Heavy element": f"{100 * share:.1f} % {heavy}",
        "Shortest distance": f"{model['shortest_distance']:.2f} Å",
        "Range of the rules": f"{rules['range']:.2f} Å",
        "Widest Delaunay cell": f"{model['cell_diameter']:.1f} Å",
        "Cells, and their orbits": f"{rules['cells']:,}; {rules['cell_orbits']:,}",
    }


def rival_cells(rival: Any) -> list[str]:
    tried = f"None up to {rival['range_tried']:.1f} Å" if rival["range_tried"] else "None"
    rules = f"At {rival['range']:.2f} Å" if rival["range"] else tried
    figures = [f"{rival['r_free']:.3f}", f"{rival['error_ratio']:.2f}", f"{rival['separation']:.3f}"]
    return [value(cell) for cell in [solid(rival["name"]), rules, rival["parameters"], *figures]]


def telling_cells(reflection: Any) -> list[str]:
    indices = " ".join(map(str, reflection["indices"])).replace("-", "−")
    return [value(indices), *(value(reflection[key], "#.3g") for key in ["observed", "model", "rival"])]


def reflections(job: Path) -> Path:
    (name,) = re.findall(r'(?m)^reflections\s*=\s*"(.*)"', job.read_text(encoding="utf-8"))
    return job.absolute().parent / str(name)


def published_r(job: Path) -> float:
    """The i-ZnMgTm list has the amplitudes of the published model after the measured ones."""
    lines = reflections(job).read_text().splitlines()
    rows = np.array([line.split() for line in lines if len(line.split()) == 9], float)
    return float(np.abs(rows[:, 6] - rows[:, 7]).sum() / rows[:, 6].sum())


def alloys(bench: Workbench) -> None:
    jobs, manual = {title: bench.input(name) for name, title in ALLOYS.items()}, bench.manual
    results = {title: bench.command("run", job).read() for title, job in jobs.items()}
    manual.state(PERFORMANCE, row("`run` on i-ZnMgTm", *bench.command("run", jobs["i-ZnMgTm"]).costs()))
    manual.state(
        PAGE, row("Orbits", *(value(result["reflections"]["orbits_used"], ",") for result in results.values()))
    )
    manual.state(PAGE, f"the published model's R of {value(published_r(jobs['i-ZnMgTm']), '.3f')} agree")
    columns = [column(bench, job) for job in jobs.values()]
    for label in columns[0]:
        manual.state(PAGE, row(label, *(value(entries[label]) for entries in columns)))

    rivals, telling = [], []
    for title, result in results.items():
        ball, *others = sorted(result["model"]["rivals"], key=lambda rival: not rival["round"])
        manual.require(
            ball["round"] and not any(rival["excluded"] for rival in [ball, *others]), "no rival is excluded"
        )
        rivals += [[title * (place == 0), *rival_cells(rival)] for place, rival in enumerate([ball, *others])]
        telling += [[title * (place == 0), *telling_cells(found)] for place, found in enumerate(ball["telling"][:3])]
    manual.state(PAGE, table(["Alloy", "Window", "Rules", "Parameters", "Free R", "Error", "Separation"], rivals))
    manual.state(PAGE, table(["Alloy", "Indices", "F_obs", "Model", "Ball"], telling))
    remarks_on_cdyb(bench, jobs["i-CdYb"])
    without_b_factor(bench, jobs["i-CdYb"])


def remarks_on_cdyb(bench: Workbench, job: Path) -> None:
    result, preferred = bench.command("run", job).read(), bench.command("refine", job).read()["model"]
    model, smaller, limit = result["model"], result["model"]["smaller"], result["resolution"][1]
    links, phason = ", ".join(f"{link:.2f}" for link in smaller["links"]), model["phason_b_factor"]
    (radius,) = re.findall(r"radius ([\d.]+)", next(rival["name"] for rival in model["rivals"] if rival["round"]))
    for passage in [
        f"so for i-CdYb it takes the best fit, a {value(solid(preferred['backbone']).lower())}.",
        (
            f"need {value(len(smaller['neighbourhoods']))} neighbourhoods, on links of {value(links)} Å alone, "
            f"and {value(smaller['cell_orbits'], ',')} orbits of cells"
        ),
        f"alone would give R = {value(model['r_noise'], '.3f')}, so",
        (
            f"data reach {value(limit, '.2f')}/Å, for a radius of {value(float(radius), '.1f')} Å, and there the phason factor "
            f"of {value(phason, '.0f')} Å² leaves {percent(math.exp(-phason * limit**2 / 4), 0)} of each amplitude"
        ),
    ]:
        bench.manual.state(PAGE, passage)
    read = json.loads(bench.printed("inspection.json", "inspect", job, "--json").read_text())
    rows, orbits, lost = (value(read[key], ",") for key in ["rows", "orbits", "non_positive"])
    repeats = value(sum("disagree" in warning for warning in read["warnings"]))
    bench.manual.state(
        "docs/tutorial.md",
        f"reports {rows} rows in {orbits} orbits, {repeats} repeat that disagrees and {lost} non-positive",
    )
    bench.manual.state("docs/tutorial.md", f"There are {value(len(result['surfaces']))} orbits of atomic surfaces")


def without_b_factor(bench: Workbench, job: Path) -> None:
    """The tutorial's job."""
    rest = re.sub(r"(?m)^(b_factor|reflections)\s*=.*", "", job.read_text(encoding="utf-8"))
    tutorial = bench.folder / "tutorial.toml"
    tutorial.write_text(f"reflections = {json.dumps(str(reflections(job)))}\n{rest}", encoding="utf-8")
    result = bench.command("run", tutorial, "--method", "model").read()
    model = result["model"]
    density = exact_models.rules(bench, "twelvefold").read()["model"]["backbone_density"]
    bench.manual.require(
        result["verdict"] == "candidate" and math.isclose(model["backbone_density"], density),
        "the tutorial's job is a candidate with the density of `twelvefold`",
    )
    for passage in [
        f"i-CdYb ends at a {value(solid(model['backbone']).lower())}, with {value(density, '.8f')} points per",
        (
            f"have a range of {value(result['rules']['range'], '.2f')} Å, R is {value(model['r'], '.3f')} "
            f"and the free R {value(model['r_free'], '.3f')}, and"
        ),
    ]:
        bench.manual.state(PAGE, passage)


def observed(bench: Workbench) -> None:
    for points, options in [
        ("All atoms", "--max-level 0"),
        ("Yb", "--backbone species:Yb --max-level 0"),
        ("Cluster centres", "--backbone centres --max-range 16"),
    ]:
        result = bench.command("run", bench.input("cdyb"), *options.split()).read()
        bench.manual.require(result["rules"] is None, f"the search of {points} finds no rules")
        bound, reached = (max(level[key] for level in result["levels"]) for key in ["coverage_bound", "range"])
        finding = f"None cover over {math.ceil(1000 * bound) / 10} % of the sample" if bound else "None"
        bench.manual.state(
            PAGE, row(points, f"`{options}`", value(finding + (f", up to {reached:.1f} Å" if reached else "")))
        )
