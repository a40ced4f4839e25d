//! A commented job for a reflection file.

use super::foreign::{self, Format, Watershed};
use super::table::Layout;
use super::text::{self, Batch};
use crate::base::error::{Result, ensure, error};
use crate::base::matrix::Matrix;
use crate::lattice::symmetry::{Affine, closure};
use std::path::Path;

/// What the user already knows about the material. What is missing is left for them to fill in.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JobHints {
    /// A named system; by default icosahedral for six indices and decagonal for four or five.
    pub system: Option<String>,
    /// `cahn` or `elser`.
    pub setting: Option<String>,
    /// The tile edge, in Å.
    pub a: Option<f64>,
    /// The period along the axis, in Å.
    pub c: Option<f64>,
    /// A formula such as `Cd5.7Yb`.
    pub composition: Option<String>,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// A line that sets a key, or a commented one with an example if the value is unknown.
fn line(key: &str, value: Option<String>, example: &str, meaning: &str) -> String {
    value.map_or(format!("# {key} = {example}  # {meaning}\n"), |value| format!("{key} = {value}  # {meaning}\n"))
}

fn named_lattice(rank: Option<usize>, hints: &JobHints) -> String {
    let guess = match rank {
        Some(6) => Some("icosahedral"),
        Some(4 | 5) => Some("decagonal"),
        _ => None,
    };
    let (system, number) = (hints.system.as_deref().or(guess), |value: Option<f64>| value.map(|x| format!("{x:?}")));
    let mut text = line(
        "system",
        system.map(quoted),
        "\"icosahedral\"",
        "check this: icosahedral, decagonal, octagonal, dodecagonal or general",
    );
    text += &line("a", number(hints.a), "5.0", "required: the tile edge in Å; the icosahedral 6D cell edge is a·√2");
    if system == Some("icosahedral") {
        text += &line(
            "setting",
            hints.setting.as_deref().map(quoted),
            "\"cahn\"",
            "required: cahn or elser, the order of the six indices",
        );
        text += &line("centring", None, "\"F\"", "P, F or I");
    } else if rank != Some(4) {
        text += &line("c", number(hints.c), "4.0", "required with five indices: the period along the axis, in Å");
    }
    text
}

/// The lattice and group of a PhasedChargeWatershed file. It gives no internal space, so that is
/// taken as the complement that the group preserves.
fn stated_lattice(file: &Watershed) -> Result<String> {
    let (physical, operations) = file.symmetry()?;
    let (basis, (n, d)) = (Matrix::from_rows(&physical), (physical.len(), physical[0].len()));
    let linear: Vec<_> = operations.iter().map(|operation| Affine::linear(Matrix::from_rows(&operation.0))).collect();
    let metric = closure(n, &linear)?
        .iter()
        .fold(Matrix::zero(n, n), |sum, element| sum.plus(1.0, &(&element.matrix.transposed() * &element.matrix)));
    let weighted = &basis.transposed() * &metric;
    let inverse = (&weighted * &basis).inverse().ok_or_else(|| error!("`metric` is singular"))?;
    let complement = Matrix::identity(n).plus(-1.0, &(&(&basis * &inverse) * &weighted)).transposed();
    let columns = complement.independent_rows(n - d);
    let internal = Matrix::from_fn(n, n - d, |i, j| complement[(columns[j], i)] * basis.largest()).to_rows();
    let (generators, translations): (Vec<_>, Vec<_>) = operations.into_iter().unzip();
    Ok(format!(
        "system = \"general\"\nphysical = {physical:?}  # the file's metric over 2π\ninternal = {internal:?}\n\n[symmetry]\ngenerators = {generators:?}\ntranslations = {translations:?}\n"
    ))
}

/// Writes a commented job for a reflection file, and returns the lines that must still be filled in.
pub fn init(reflections: impl AsRef<Path>, job: impl AsRef<Path>, hints: &JobHints) -> Result<Vec<String>> {
    let (list, job) = (reflections.as_ref(), job.as_ref());
    ensure!(!job.exists(), "{} exists already; choose another name", job.display());
    let content = text::read(list)?;
    let rank = foreign::rank(&content);
    rank.map(|rank| foreign::parse(&content, list, rank, &Layout::default()))
        .transpose()
        .map_err(|e| e.in_file(list))?;
    let lattice = if Format::of(&content) == Format::Watershed {
        Watershed::parse(&content).and_then(|file| stated_lattice(&file)).map_err(|e| e.in_file(list))?
    } else {
        named_lattice(rank, hints)
    };

    let folder = job.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut batch = Batch::new(folder)?;
    let absolute = |path: &Path| path.canonicalize().map_err(|e| error!("{e}").in_file(path));
    let (list, base) = (absolute(list)?, absolute(folder)?);
    let name = |path: Option<&std::ffi::OsStr>| {
        path.and_then(|name| name.to_str()).map(String::from).ok_or_else(|| error!("a file name is not valid text"))
    };
    let mut text = line("name", Some(quoted(&name(list.file_stem())?)), "", "the title of the report");
    text += &line(
        "reflections",
        Some(quoted(&name(Some(list.strip_prefix(base).unwrap_or(&list).as_os_str()))?)),
        "",
        "relative to this file",
    );
    if rank.is_none() {
        text += &line(
            "columns",
            None,
            r#"["h1", "h2", "h3", "h4", "h5", "h6", "I", "sigma"]"#,
            "required: the file has no header",
        );
        text += &line("widths", None, "[4, 4, 4, 4, 4, 4, 8, 8]", "if the fields have fixed widths and touch");
    }
    text += &line("min_distance", Some("2.2".into()), "", "check this: the shortest distance between two atoms, in Å");
    text += &line(
        "composition",
        hints.composition.as_deref().map(quoted),
        "\"Cd5.7Yb\"",
        "without it the atoms scatter as points",
    );
    text += &line("b_factor", None, "1.0", "in Å²; estimated when absent");
    text += &format!("\n[lattice]\n{lattice}");
    batch.write(&name(job.file_name())?, |out| out.write_all(text.as_bytes()))?;
    batch.commit()?;
    Ok(text.lines().filter(|line| line.starts_with('#') && line.contains("# required")).map(String::from).collect())
}
