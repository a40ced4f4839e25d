//! Prints the tables of `docs/cdyb.md`: `cargo run --release --example cdyb_study -- JOB.toml`.

use quasilock::{Backbone, Findings, Job, LevelSummary, Options, Refinement, Result, Silent};

/// The widest slope-locking subcomplex of a level, and the test that it failed.
fn best_candidate(findings: &Findings, level: &LevelSummary) -> String {
    let of_level = findings.candidates.iter().filter(|candidate| candidate.level == level.level);
    of_level.max_by_key(|candidate| (candidate.rejected.is_none(), candidate.coverage.to_bits())).map_or(
        "none".into(),
        |best| {
            let fate = best.rejected.as_deref().map_or("passes", |reason| reason.split(':').next().unwrap_or(reason));
            format!("{:.2}, {fate}", best.coverage)
        },
    )
}

fn conclusion(level: &LevelSummary) -> String {
    match (level.exhaustive, level.coverage_bound) {
        (true, 0.0) => "none".into(),
        (_, bound) if bound < 0.999 => format!("none above {:.3}", (bound * 1e3).ceil() / 1e3),
        _ => "open".into(),
    }
}

fn rows(job: &Job, label: &str, options: &Options) -> Result<Findings> {
    let findings = quasilock::run(job, options, &Silent)?.findings().clone();
    for level in &findings.levels {
        let colouring =
            if options.refinement == Refinement::Stars { format!("level {}", level.level) } else { "range".into() };
        let rank = level.image_rank.map_or("?".into(), |rank| rank.to_string());
        let (best, unseen) = (best_candidate(&findings, level), 100.0 * level.unseen);
        println!(
            "| {label} | {colouring}, {:.1} Å | {} | {} | {unseen:.3} % | {rank} | {best} | {} | {} |",
            level.range,
            level.cell_orbits,
            level.cells,
            conclusion(level),
            findings.verdict
        );
    }
    Ok(findings)
}

fn main() -> Result<()> {
    let job = Job::read(std::env::args().nth(1).expect("give the path of the i-CdYb job"))?;
    let substructures = [
        (Backbone::All, vec![3.2]),
        (Backbone::WellDefined, vec![3.2]),
        ("species:Yb".parse()?, vec![6.1, 8.5]),
        (Backbone::Centres, vec![14.0, 20.0]),
    ];
    let options = |backbone: &Backbone, change: &dyn Fn(&mut Options)| {
        let mut options = Options::default();
        (options.backbone, options.max_level) = (backbone.clone(), 0);
        change(&mut options);
        options
    };
    for (backbone, ranges) in &substructures {
        let findings = rows(&job, &backbone.in_words(), &options(backbone, &|_| {}))?;
        eprintln!("{findings}\n{:?}\n", findings.levels[0].nearness);
        for &range in ranges {
            rows(
                &job,
                &backbone.in_words(),
                &options(backbone, &|options| options.refinement = Refinement::Range(range)),
            )?;
        }
    }
    type Change = fn(&mut Options);
    let checks: [(&str, Change); 5] = [
        ("seed 2", |options| options.seed = 2),
        ("threshold 0.9", |options| options.threshold = 0.9),
        ("threshold 1.1", |options| options.threshold = 1.1),
        ("physical limit 0.94/Å", |options| options.resolution[0] = Some(0.94)),
        ("internal limit 0.35/Å", |options| options.resolution[1] = Some(0.35)),
    ];
    for (backbone, _) in substructures.iter().rev() {
        for (name, change) in checks {
            rows(&job, &format!("{}, {name}", backbone.in_words()), &options(backbone, &change))?;
        }
    }
    for (backbone, _) in substructures.iter().rev() {
        rows(&job, &backbone.in_words(), &options(backbone, &|options| options.max_level = 1))?;
    }
    Ok(())
}
