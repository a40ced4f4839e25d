//! `report.html`: one file that works offline.

use super::chart::{Axis, COLOURS, Chart, escaped};
use super::picture::Picture;
use crate::base::matrix::norm;
use crate::base::point::padded;
use crate::diffraction::spectrum::{Resolution, mates};
use crate::pipeline::findings::{Findings, LevelSummary};
use crate::pipeline::phasing::Phased;
use crate::pipeline::run::Outcome;
use crate::pipeline::section::{Cut, Plane};
use crate::pipeline::solution::Solution;
use crate::pipeline::summary::per_volume;
use crate::pipeline::views::View;
use crate::validate::intensities::Agreement;

/// Sections use a lower internal resolution if the density has more terms than this.
const SECTION_TERMS: f64 = 300_000.0;

fn figure(svg: &str, caption: &str) -> String {
    format!("<figure>{svg}<figcaption>{}</figcaption></figure>\n", escaped(caption))
}

fn section(title: &str, body: String) -> String {
    if body.is_empty() { body } else { format!("<h2>{title}</h2>\n{body}") }
}

/// The reflections in the plane k_z = 0.
fn pattern(phased: &Phased) -> String {
    let space = &phased.setting.space;
    let mut strongest: Vec<_> = phased.reflections.iter().collect();
    strongest.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    let members = strongest.iter().take(3000).flat_map(|r| {
        mates(&phased.setting.group, &r.indices).into_iter().map(|mate| (space.wave_vector(&mate.0).0, r.amplitude))
    });
    let spots: Vec<_> = members.filter(|(k, _)| k[2].abs() < 1e-6 * norm(k)).take(1200).collect();
    let limit = 1.05 * spots.iter().map(|spot| norm(&spot.0)).fold(0.0, f64::max);
    let mut chart = Chart::new(Axis::linear("kx / Å⁻¹", -limit, limit), Axis::linear("ky / Å⁻¹", -limit, limit));
    for ((k, amplitude), sign) in spots.iter().flat_map(|spot| [(spot, 1.0), (spot, -1.0)]) {
        chart.dot([sign * k[0], sign * k[1]], (4.5 * (amplitude / spots[0].1).sqrt()).max(0.3), "#1a1a1a");
    }
    figure(&chart.svg(), "The diffraction pattern in the plane kz = 0. The area of a spot is its amplitude.")
}

fn sections(phased: &Phased, size: f64) -> String {
    let (space, terms) = (&phased.setting.space, phased.sharp.len() * phased.setting.group.order() / 2);
    let internal = phased.resolution.internal
        * (SECTION_TERMS / terms as f64).min(1.0).powf(1.0 / space.codimension().max(1) as f64);
    let [density, patterson] =
        [false, true].map(|patterson| phased.terms(patterson, Resolution { internal, ..phased.resolution }));
    let draw = |terms: &[_], plane: Plane, caption: String| {
        let cut = Cut { plane, size, points: 301, ..Cut::default() };
        phased.section_of(terms, &cut).map_or(String::new(), |section| figure(&section.picture().svg(), &caption))
    };
    let mut figures =
        draw(&density, Plane::Physical, "The density in physical space, in the plane z = 0 through the origin.".into());
    for (order, _) in phased.symmetry_axes().into_iter().take(3) {
        let axis = if space.dimension == 2 { "a mirror line".into() } else { format!("a {order}-fold axis") };
        figures += &draw(&patterson, Plane::Axis(order), format!("The Patterson function along {axis}."));
        figures +=
            &draw(&density, Plane::Axis(order), format!("The density along {axis}. Atomic surfaces run vertically."));
    }
    figures
}

fn surfaces(solution: &Solution) -> String {
    const SIDE: usize = 201;
    let occupations = &solution.structure.occupations;
    let size = 2.1 * occupations.iter().map(|occupation| occupation.window.radius(0.0)).fold(0.0, f64::max);
    let draw = |(occupation, surface): (&crate::patch::structure::Occupation, &crate::SurfaceSummary)| {
        let height = |k: usize| {
            occupation
                .window
                .peak(&padded(&[k / SIDE, k % SIDE].map(|i| size * (i as f64 / (SIDE - 1) as f64 - 0.5))))
                .map_or(0.0, |peak| peak.height)
        };
        let picture = Picture {
            side: SIDE,
            values: (0..SIDE * SIDE).map(height).collect(),
            size,
            axes: ["internal x / Å".into(), "internal y / Å".into()],
        };
        figure(
            &picture.svg(),
            &format!(
                "Surface {} at {:.3?}, multiplicity {}, weight {:.3}: the height of its peaks.",
                surface.number, surface.offset, surface.multiplicity, surface.weight
            ),
        )
    };
    occupations.iter().zip(&solution.surfaces).map(draw).collect()
}

fn tiling(view: &View, has_rules: bool) -> String {
    let Some(limit) = view.slice.iter().flat_map(|cell| &cell.0).map(|p| norm(p)).reduce(f64::max) else {
        return String::new();
    };
    let mut chart = Chart::new(Axis::linear("x / Å", -limit, limit), Axis::linear("y / Å", -limit, limit));
    view.slice.iter().for_each(|(outline, obeys)| chart.polygon(outline, if *obeys { "#dcebf5" } else { COLOURS[1] }));
    let what = if has_rules { "the rules" } else { "the widest subcomplex found without a tilted cycle" };
    let caption = format!(
        "The cells of a fresh patch in the plane z = 0, at level {}. Orange ones are defects: they are not in {what}.",
        view.level
    );
    let data = serde_json::to_string(&view.tiles).expect("numbers and lists always serialise");
    let tiles = format!(
        "<p>The commonest tiles of {what}, one for each symmetry orbit, to one scale. Colours are orbits of vertices. Drag to turn them.</p>\n<div id=\"tiles\"></div>"
    );
    format!(
        "{}{tiles}\n<script type=\"application/json\" id=\"tile-data\">{data}</script>\n<script>{}</script>\n",
        figure(&chart.svg(), &caption).replace("<figure>", "<figure style=\"zoom:1.7\">"),
        include_str!("tiles.js")
    )
}

fn search(findings: &Findings) -> String {
    let (levels, mut figures) = (&findings.levels, String::new());
    let ranks =
        || Axis::from_zero("image rank", levels.iter().filter_map(|level| level.image_rank).map(|rank| rank as f64));
    let coverage = || Axis::linear("coverage of a fresh patch", 0.0, 1.03);
    let name = |level: &LevelSummary| format!("level {}, {}", level.level, level.backbone);
    for (y, is_rank, caption) in [
        (ranks(), true, "The image rank of the tiles above a merit."),
        (coverage(), false, "The coverage of the tiles above a merit."),
    ] {
        let mut chart = Chart::new(
            Axis::logarithmic(
                "least merit / occurrences of a class",
                levels.iter().flat_map(|level| &level.sweep).map(|step| step.merit),
            ),
            y,
        );
        for level in levels.iter().rev().take(6).rev() {
            let point = |step: &crate::SweepStep| {
                Some([step.merit, if is_rank { step.image_rank? as f64 } else { step.coverage }])
            };
            chart.series(&name(level), &level.sweep.iter().filter_map(point).collect::<Vec<_>>());
        }
        figures += &figure(&chart.svg(), caption);
    }
    let range =
        || Axis::linear("range / Å", -0.5, 1.0 + 1.05 * levels.iter().map(|level| level.range).fold(0.0, f64::max));
    let (mut by_rank, mut by_coverage) = (Chart::new(range(), ranks()), Chart::new(range(), coverage()));
    for run in levels.chunk_by(|a, b| a.backbone == b.backbone) {
        let widest = |level: &LevelSummary, passed: bool| {
            let own = findings.candidates.iter().filter(|candidate| {
                candidate.level == level.level
                    && candidate.backbone == level.backbone
                    && (candidate.rejected.is_none() || !passed)
            });
            [level.range, own.map(|candidate| candidate.coverage).fold(0.0, f64::max)]
        };
        by_rank.series(
            &run[0].backbone.to_string(),
            &run.iter().filter_map(|level| Some([level.range, level.image_rank? as f64])).collect::<Vec<_>>(),
        );
        for (passed, label) in [(false, "locks the slope"), (true, "passes all tests")] {
            by_coverage.series(
                &format!("{label}, {}", run[0].backbone),
                &run.iter().map(|level| widest(level, passed)).collect::<Vec<_>>(),
            );
        }
    }
    figures
        + &figure(&by_rank.svg(), "The image rank of the whole observed complex.")
        + &figure(&by_coverage.svg(), "The widest candidate at each range.")
}

fn amplitudes(agreement: &Agreement, patch: &str) -> String {
    let axis = |label: &str| Axis::logarithmic(label, agreement.amplitudes.iter().take(1500).map(|pair| pair[0]));
    let mut chart = Chart::new(axis("measured amplitude / input units"), axis("computed amplitude / input units"));
    chart.line(&[[1e-12; 2], [1e12; 2]], "#bbb");
    agreement.amplitudes.iter().take(1500).for_each(|&pair| chart.dot(pair, 1.4, COLOURS[0]));
    figure(&chart.svg(), &format!("The {patch} patch: {agreement}."))
}

fn validation(findings: &Findings) -> String {
    let (rules, mut figures) = (findings.rules.as_ref(), String::new());
    let densities: Vec<[f64; 3]> = rules
        .iter()
        .flat_map(|rules| &rules.surfaces)
        .filter_map(|surface| surface.density.map(|[low, high]| [surface.observed_density, low, high]))
        .collect();
    if !densities.is_empty() {
        let axis = |label: &str| {
            Axis::from_zero(
                &format!("{label} / atoms{}", per_volume(findings.dimension)),
                densities.iter().flatten().copied(),
            )
        };
        let mut chart = Chart::new(axis("observed density"), axis("predicted density"));
        chart.line(&[[0.0; 2], [2.0 * densities.iter().flatten().sum::<f64>(); 2]], "#bbb");
        (0..)
            .zip(&densities)
            .for_each(|(k, &[seen, low, high])| chart.series(&format!("surface {k}"), &[[seen, low], [seen, high]]));
        figures += &figure(&chart.svg(), "The density of each orbit of surfaces.");
    }
    figures.extend(findings.patch.measurement.agreement.iter().map(|agreement| amplitudes(agreement, "observed")));
    figures.extend(rules.and_then(|rules| rules.agreement.as_ref()).map(|agreement| amplitudes(agreement, "grown")));

    let observed = &findings.patch.measurement.phason.spread;
    let grown = rules.and_then(|rules| rules.growth.as_ref()).map_or(&[][..], |growth| &growth.phason.spread);
    let all = || observed.iter().chain(grown);
    let mut chart = Chart::new(
        Axis::logarithmic("distance / Å", all().map(|entry| entry.distance)),
        Axis::logarithmic("phason spread / Å", all().flat_map(|entry| [entry.spread, entry.bound.unwrap_or(0.0)])),
    );
    for (name, entries, bound) in [("observed", &observed[..], false), ("grown", grown, false), ("bound", grown, true)]
    {
        let points: Vec<[f64; 2]> = entries
            .iter()
            .filter_map(|entry| Some([entry.distance, if bound { entry.bound? } else { entry.spread }]))
            .filter(|point| point[1] > 0.0)
            .collect();
        if !points.is_empty() {
            chart.series(name, &points);
        }
    }
    figures + &figure(&chart.svg(), "The largest difference of the phason coordinate within a distance.")
}

pub fn page(outcome: &Outcome) -> String {
    let findings = &outcome.findings;
    let items = |lines: &[String]| lines.iter().map(|line| format!("<li>{}</li>", escaped(line))).collect::<String>();
    let limits = ["The locking and the positive cycle are exact and can be re-checked with `quasilock verify`. The phases, the atoms and the coverage come from the data and from a finite sample.".to_owned()];
    let size = 10.0 * findings.patch.density.powf(-1.0 / findings.dimension as f64);
    let parts = [
        format!(
            "<div class=\"verdict\"><h2>Verdict: {}</h2><ul>{}{}</ul></div>\n",
            findings.verdict,
            items(&findings.explanation),
            items(&limits)
        ),
        section(
            "Warnings",
            Some(items(&findings.warnings))
                .filter(|list| !list.is_empty())
                .map_or(String::new(), |list| format!("<ul>{list}</ul>\n")),
        ),
        section(
            "Diffraction and density",
            outcome.phased.as_ref().map_or(String::new(), |phased| pattern(phased) + &sections(phased, size)),
        ),
        section("Atomic surfaces", surfaces(&outcome.solution)),
        section("Tiles", outcome.view.as_ref().map_or(String::new(), |view| tiling(view, findings.rules.is_some()))),
        section("Search", search(findings)),
        section("Validation", validation(findings)),
        section("Summary", format!("<pre>{}</pre>\n", escaped(&findings.to_string()))),
    ];
    let name = escaped(&findings.name);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{name}</title>\n<style>{}</style>\n<h1>{name}</h1>\n{}</html>\n",
        include_str!("style.css"),
        parts.concat()
    )
}
