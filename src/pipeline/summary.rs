//! The findings in words.

use super::findings::{Findings, LevelSummary, Verdict};
use super::sampler::SUFFICIENT;
use std::fmt;

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Locked => "locked",
            Self::Candidate => "candidate",
            Self::Inconclusive => "inconclusive",
            Self::NotLocked => "not-locked",
        })
    }
}

/// A share as a percentage that never rounds to 0 or 100 unless it is.
pub fn percent(share: f64) -> String {
    let gap = share.min(1.0 - share);
    let decimals = if gap < 1e-12 { 0 } else { (-gap.log10() - 1.0).ceil().max(1.0) as usize };
    format!("{:.decimals$} %", 100.0 * share)
}

pub fn per_volume(dimension: usize) -> &'static str {
    if dimension == 2 { "/Å²" } else { "/Å³" }
}

fn numbers(levels: &[&LevelSummary]) -> String {
    let list: Vec<String> = levels.iter().map(|level| level.level.to_string()).collect();
    format!("level{} {}", if list.len() > 1 { "s" } else { "" }, list.join(", "))
}

/// The verdict in plain sentences, with its limits.
pub fn explain(findings: &Findings) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(rules) = &findings.rules {
        let found = &rules.candidate;
        lines.push(format!(
            "Rules of {} orbits of tiles at level {} force the quasiperiodic slope: in any tiling that obeys them, the phason coordinate grows at most logarithmically.",
            found.cell_orbits, found.level
        ));
        let short = if findings.verdict == Verdict::Locked {
            String::new()
        } else {
            format!(", short of the {} that `locked` needs", percent(findings.options.min_coverage))
        };
        lines.push(format!("They describe {} of a fresh patch{short}.", percent(found.coverage)));
        lines.push(format!("They pass the local tests. {}", rules.analysis.existence()));
        return lines;
    }
    let select =
        |keep: &dyn Fn(&LevelSummary) -> bool| findings.levels.iter().filter(|level| keep(level)).collect::<Vec<_>>();
    lines.push(format!(
        "No rules that force the slope and pass the local tests were found at {}.",
        numbers(&select(&|_| true))
    ));
    if !findings.candidates.is_empty() {
        lines.push(format!("Subcomplexes that lock the slope but failed a later test: {}.", findings.candidates.len()));
    }
    for level in select(&|level| level.unseen > SUFFICIENT) {
        lines.push(format!(
            "At level {} the sample was too small: {} of a fresh patch was new.",
            level.level,
            percent(level.unseen)
        ));
    }
    if findings.levels.last().is_some_and(|last| last.level < findings.options.max_level) {
        lines.push("Higher levels were not tried, because they would be sampled still worse.".into());
    }
    let statements: [(&dyn Fn(&LevelSummary) -> bool, &str, &str); 3] = [
        (&|level| level.budget_spent, "A budget ran out at", "."),
        (
            &|level| level.exhaustive,
            "The search was exhaustive at",
            ": the observed complex has no symmetric rules there.",
        ),
        (&|level| !level.exhaustive, "The search was not exhaustive at", ", so rules may exist there."),
    ];
    for (applies, before, after) in statements {
        lines.extend(
            Some(select(applies))
                .filter(|levels| !levels.is_empty())
                .map(|levels| format!("{before} {}{after}", numbers(&levels))),
        );
    }
    lines
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.reflections, &self.phasing) {
            (Some(reflections), Some(phasing)) => writeln!(f, "{reflections}\n{phasing}")?,
            _ => writeln!(f, "{}", self.name)?,
        }
        writeln!(f, "\nAtomic surfaces\n  number  multiplicity  weight  position")?;
        for surface in &self.surfaces {
            let position: Vec<String> = surface.offset.iter().map(|x| format!("{:.3}", x)).collect();
            let row = format!(
                "  {:6}  {:12}  {:6.3}  ({}) {}",
                surface.number,
                surface.multiplicity,
                surface.weight,
                position.join(" "),
                surface.species.as_deref().unwrap_or("")
            );
            writeln!(f, "{}", row.trim_end())?;
        }
        let unit = per_volume(self.dimension);
        writeln!(f, "Patch: {} atoms, {:.5}{unit}", self.patch.atoms, self.patch.density)?;
        writeln!(
            f,
            "\nObserved complex\n  level  range/Å     atoms  vertex orbits  cell orbits      cells  image rank    unseen"
        )?;
        for level in &self.levels {
            let rank = level.image_rank.map_or("?".into(), |rank| rank.to_string());
            writeln!(
                f,
                "  {:5}  {:7.1}  {:8}  {:13}  {:11}  {:9}  {rank:>10}  {:>8}",
                level.level,
                level.range,
                level.atoms,
                level.vertex_orbits,
                level.cell_orbits,
                level.cells,
                percent(level.unseen)
            )?;
        }
        if let Some([low, high]) = self.rules.as_ref().and_then(|rules| rules.density) {
            let range = if low == high { format!("exactly {low:.8}") } else { format!("{low:.8} to {high:.8}") };
            writeln!(f, "Density that the rules predict: {range}{unit}")?;
        }
        for surface in self.rules.iter().flat_map(|rules| &rules.surfaces) {
            if let Some(weight) = surface.weight {
                writeln!(
                    f,
                    "  surface {}: predicted weight {weight:.4}, measured {:.4}",
                    surface.number, surface.measured_weight
                )?;
            }
        }
        if let Some(mass) = self.rules.as_ref().and_then(|rules| rules.mass_density.as_ref()) {
            let measured = mass.measured.map_or(String::new(), |measured| format!(", measured {measured}"));
            writeln!(
                f,
                "  mass density: predicted {:.4} to {:.4} g/cm³{measured}",
                mass.predicted[0], mass.predicted[1]
            )?;
        }
        write!(f, "\nVerdict: {}", self.verdict)?;
        self.explanation.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}
