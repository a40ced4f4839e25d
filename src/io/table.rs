//! Reflection tables: delimited or fixed-width text with named columns.

use super::fields::{DecimalMarks, SEPARATORS, Separator, cut, field_ends, number, split_at_signs};
use crate::base::error::{Result, ensure, error};
use crate::base::point::Coordinates;
use crate::diffraction::merge::Observation;
use std::f64::consts::TAU;

/// What the job says about a table that does not describe itself.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The names of the columns, in place of a header.
    pub columns: Option<Vec<String>>,
    /// The widths of the columns, in characters.
    pub widths: Option<Vec<usize>>,
    pub decimal_comma: bool,
}

/// Where each quantity stands in a row.
pub struct Columns {
    count: usize,
    indices: Vec<usize>,
    value: usize,
    /// Whether the value, and its sigma, is F rather than I.
    amplitudes: bool,
    sigma: Option<usize>,
    phase: Option<Phase>,
}

#[derive(Clone, Copy)]
enum Phase {
    /// The column, and the turns in one of its units.
    Angle(usize, f64),
    /// The real and imaginary parts that ChargeFlipPhaser writes. They are sharpened, so only
    /// their phase is used, and that tool sums with exp(+2πi k·x).
    Conjugate(usize, usize),
}

/// Lower-case letters and digits, so that `Sigma(I)` and `sigma_i` are one name.
fn normalised(name: &str) -> String {
    name.to_lowercase()
        .replace('σ', "sigma")
        .replace('²', "2")
        .chars()
        .filter(|c| c.is_alphanumeric() || *c == '\'')
        .collect()
}

/// The letter of the numbered index columns, and how many there are.
fn index_family(names: &[String]) -> Option<(char, usize)> {
    let count = |letter: char| (1..).take_while(|i| names.contains(&format!("{letter}{i}"))).count();
    ['k', 'n', 'h']
        .into_iter()
        .map(|letter| (letter, count(letter)))
        .filter(|family| family.1 >= 2)
        .max_by_key(|family| family.1)
}

impl Columns {
    pub fn named(names: &[&str], rank: usize) -> Result<Self> {
        let keys: Vec<String> = names.iter().map(|name| normalised(name)).collect();
        let find = |aliases: &[&str]| -> Result<Option<usize>> {
            let Some(alias) = aliases.iter().find(|alias| keys.iter().any(|key| key == *alias)) else {
                return Ok(None);
            };
            let places: Vec<usize> = (0..keys.len()).filter(|&i| keys[i] == *alias).collect();
            ensure!(
                places.len() == 1,
                "columns {} and {} are both named `{}`",
                places[0] + 1,
                places[1] + 1,
                names[places[0]]
            );
            Ok(Some(places[0]))
        };
        let (letter, count) = index_family(&keys).unwrap_or(('h', 0));
        ensure!(count <= rank, "the table has {count} index columns, but the lattice has rank {rank}");
        let index = |i: usize| {
            find(&[&format!("{letter}{i}")])?.ok_or_else(|| {
                error!(
                    "the column `{letter}{i}` is missing; a lattice of rank {rank} needs {letter}1 to {letter}{rank}"
                )
            })
        };
        let indices = (1..=rank).map(index).collect::<Result<_>>()?;

        let angle = |aliases: &[&str], unit: f64| Ok(find(aliases)?.map(|column| Phase::Angle(column, unit)));
        let phases: [Result<_>; 3] = [
            angle(&["phase", "phasedeg", "phasedegrees", "phi", "phideg"], 1.0 / 360.0),
            angle(&["phaserad", "phaseradians", "phirad"], 1.0 / TAU),
            angle(&["phaseturns"], 1.0),
        ];
        let parts =
            find(&["realampl"])?.zip(find(&["imagampl"])?).map(|(real, imaginary)| Phase::Conjugate(real, imaginary));
        let phase = phases.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().next().or(parts);
        let (value, amplitudes) =
            match (find(&["i", "iobs", "intensity", "f2", "fsq"])?, find(&["f", "fobs", "amplitude"])?) {
                (_, Some(amplitude)) if phase.is_some() => (amplitude, true),
                (Some(intensity), _) => (intensity, false),
                (None, Some(amplitude)) => (amplitude, true),
                (None, None) => {
                    return Err(error!("the column `I` or `F` is missing; the columns are: {}", names.join(", ")));
                }
            };
        let own = if amplitudes { ["sigmaf", "sigf", "sigmafobs"] } else { ["sigmai", "sigi", "sigmaiobs"] };
        let sigma = find(&[&own[..], &["sigma", "sig", "esd"]].concat())?;
        Ok(Self { count: names.len(), indices, value, amplitudes, sigma, phase })
    }

    pub fn observation(&self, line: usize, fields: &[&str], marks: &mut DecimalMarks) -> Result<Observation> {
        let mut read = |column: usize, what: &str| {
            let field = fields[column];
            ensure!(!field.is_empty(), "the {what} (column {}) is empty", column + 1);
            marks.note(line, field);
            number(field).filter(|x| x.abs() < 1e100).ok_or_else(|| {
                error!("the {what} `{}` (column {}) is not a finite number", shortened(field), column + 1)
            })
        };
        let mut indices = Coordinates::default();
        for (index, &column) in indices.iter_mut().zip(&self.indices) {
            *index = read(column, "index")?;
            ensure!(
                index.fract() == 0.0,
                "the index `{}` (column {}) is not an integer; for half-integer indices, double them and the cell",
                fields[column],
                column + 1
            );
        }
        let value = read(self.value, if self.amplitudes { "amplitude" } else { "intensity" })?;
        let sigma =
            self.sigma.filter(|&column| !fields[column].is_empty()).map(|column| read(column, "sigma")).transpose()?;
        ensure!(sigma.is_none_or(|sigma| sigma >= 0.0), "the sigma is negative");
        let phase = match self.phase {
            Some(Phase::Angle(column, unit)) => Some((read(column, "phase")? * unit).fract()),
            Some(Phase::Conjugate(real, imaginary)) => {
                Some(-read(imaginary, "imaginary part")?.atan2(read(real, "real part")?) / TAU)
            }
            None => None,
        };
        Ok(match (self.amplitudes, phase) {
            (false, _) => Observation { line, indices, intensity: value, sigma, phase },
            (true, None) => Observation {
                line,
                indices,
                intensity: value * value.abs(),
                sigma: sigma.map(|s| 2.0 * value.abs() * s),
                phase,
            },
            // With a phase, a negative F is a signed structure factor.
            (true, Some(phase)) => Observation {
                line,
                indices,
                intensity: value * value,
                sigma: sigma.map(|s| 2.0 * value.abs() * s),
                phase: Some(phase + if value < 0.0 { 0.5 } else { 0.0 }),
            },
        })
    }
}

fn shortened(text: &str) -> String {
    text.chars().take(40).flat_map(char::escape_debug).collect()
}

fn is_comment(line: &str) -> bool {
    line.trim_start_matches([' ', '\t', '"']).starts_with(['#', '!', '%'])
}

/// Blank, a comment, a row of bare separators, or a rule under the header.
fn holds_no_data(line: &str) -> bool {
    is_comment(line) || line.chars().all(|c| c.is_whitespace() || ",;|\"-=:".contains(c))
}

fn without_trailing_blanks(mut fields: Vec<&str>, least: usize) -> Vec<&str> {
    while fields.len() > least && fields.last() == Some(&"") {
        fields.pop();
    }
    fields
}

/// The separator and names of a line that names index columns, even inside a comment.
fn header(line: &str) -> Option<(Separator, Vec<&str>)> {
    let line = if is_comment(line) { line.trim_start().trim_start_matches(['#', '!', '%']) } else { line };
    let split = |separator: Separator| {
        let names = without_trailing_blanks(separator.split(line), 0);
        let (_, count) = index_family(&names.iter().map(|name| normalised(name)).collect::<Vec<_>>())?;
        Some((count, separator, names))
    };
    // The first separator that shows the most index columns.
    SEPARATORS.into_iter().rev().filter_map(split).max_by_key(|found| found.0).map(|found| (found.1, found.2))
}

/// The separator under which a line starts a table: mostly numbers, and more than `rank` of them.
fn data_separator(line: &str, rank: usize) -> Option<Separator> {
    let numeric = |fields: Vec<&str>| {
        let numbers = fields.iter().filter(|field| number(field).is_some()).count();
        numbers > rank && 2 * numbers > fields.iter().filter(|field| !field.is_empty()).count()
    };
    SEPARATORS.into_iter().find(|&s| numeric(if s == Separator::Blanks { split_at_signs(line) } else { s.split(line) }))
}

/// Turns lines into the right number of fields.
struct Splitter {
    separator: Separator,
    count: usize,
    /// Where fixed-width columns end, and whether the job said so.
    ends: Option<(Vec<usize>, bool)>,
}

impl Splitter {
    fn new(separator: Separator, count: usize, widths: Option<&[usize]>, rows: &[(usize, &str)]) -> Result<Self> {
        if let Some(widths) = widths {
            ensure!(widths.len() == count, "the job gives {} `widths` for {count} columns", widths.len());
            let ends = widths
                .iter()
                .scan(0usize, |end, width| {
                    *end = end.saturating_add(*width);
                    Some(*end)
                })
                .collect();
            return Ok(Self { separator, count, ends: Some((ends, true)) });
        }
        // Right-aligned columns show their ends in the rows whose fields do not touch.
        let mut clean = rows.iter().map(|row| field_ends(row.1)).filter(|ends| ends.len() == count);
        let ends = if separator == Separator::Blanks {
            clean.next().filter(|first| clean.all(|ends| ends == *first))
        } else {
            None
        };
        Ok(Self { separator, count, ends: ends.map(|ends| (ends, false)) })
    }

    fn split<'a>(&self, line: &'a str) -> Result<Vec<&'a str>> {
        if let Some((ends, true)) = &self.ends {
            return cut(line, ends).ok_or_else(|| error!("the row does not fit the `widths` of the job"));
        }
        let line = line
            .split_once(" #")
            .filter(|_| !line.contains('"') && self.separator == Separator::Blanks)
            .map_or(line, |parts| parts.0);
        let fields = without_trailing_blanks(self.separator.split(line), self.count);
        if fields.len() == self.count {
            return Ok(fields);
        }
        let fused = self.separator == Separator::Blanks && fields.len() < self.count;
        let aligned = self
            .ends
            .as_ref()
            .filter(|(ends, _)| field_ends(line).iter().all(|end| ends.contains(end)))
            .and_then(|(ends, _)| cut(line, ends));
        let mut repairs = aligned.into_iter().chain([split_at_signs(line)]);
        repairs.find(|fields| fused && fields.len() == self.count).ok_or_else(|| {
            let hint = if fused { "; if fields touch, give their `widths` in the job" } else { "" };
            error!("the row has {} fields, but {} columns are named{hint}", fields.len(), self.count)
        })
    }
}

/// The number of index columns, if the text has a header.
pub fn index_count(text: &str) -> Option<usize> {
    let names = text.lines().take(1000).filter_map(header).last()?.1;
    index_family(&names.iter().map(|name| normalised(name)).collect::<Vec<_>>()).map(|family| family.1)
}

pub fn read(text: &str, rank: usize, layout: &Layout) -> Result<Vec<Observation>> {
    let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).collect();
    let starts_table = |line: &str| {
        !is_comment(line)
            && (data_separator(line, rank).is_some()
                || layout.widths.is_some() && line.trim_start().starts_with(|c: char| c == '-' || c.is_ascii_digit()))
    };
    // A title may mention h1 and h2, or hold numbers: the header is the last before the data.
    let first_header = lines.iter().position(|line| header(line.1).is_some());
    let data = (first_header.unwrap_or(0)..lines.len()).find(|&i| starts_table(lines[i].1)).unwrap_or(lines.len());
    let headers = || {
        lines[..data]
            .iter()
            .rev()
            .filter_map(|&(number, line)| header(line).map(|found| (number, is_comment(line), found)))
    };
    let found = headers().find(|candidate| !candidate.1).or_else(|| headers().next());
    let (columns, separator, body) = match (&layout.columns, found) {
        (Some(names), found) => {
            let columns = Columns::named(&names.iter().map(String::as_str).collect::<Vec<_>>(), rank)
                .map_err(|e| error!("in the job's `columns`: {e}"))?;
            // A damaged first row must not pass for a title.
            let looks_like_data = |line: &str| {
                line.chars().any(|c| c.is_ascii_digit()) && line.chars().filter(|c| c.is_alphabetic()).count() <= 2
            };
            let body = found.map_or_else(
                || {
                    lines[..data]
                        .iter()
                        .position(|line| {
                            !is_comment(line.1)
                                && looks_like_data(line.1)
                                && line.1.split([' ', ',', ';', '\t']).filter(|f| !f.is_empty()).count() >= rank
                        })
                        .unwrap_or(data)
                },
                |found| found.0,
            );
            (columns, lines.get(data).and_then(|line| data_separator(line.1, rank)).unwrap_or(Separator::Blanks), body)
        }
        (None, Some((number, commented, (separator, names)))) => {
            let columns = Columns::named(&names, rank).map_err(|e| e.at_line(number))?;
            // Tabs and blanks mix freely, and a header in a comment need not follow the rows' style.
            let of_rows = lines.get(data).and_then(|line| data_separator(line.1, rank));
            (
                columns,
                of_rows.filter(|_| commented || matches!(separator, Separator::Character('\t'))).unwrap_or(separator),
                number,
            )
        }
        (None, None) => {
            ensure!(!text.trim().is_empty(), "the file is empty");
            return Err(error!("no header names the index columns h1 to h{rank} (or n1…, k1…); add one, or list the `columns` in the job").at_line(lines.get(data).map_or(1, |line| line.0)));
        }
    };
    let rows: Vec<(usize, &str)> = lines[body..].iter().copied().filter(|line| !holds_no_data(line.1)).collect();
    let splitter = Splitter::new(separator, columns.count, layout.widths.as_deref(), &rows)?;
    let header_line = body.checked_sub(1).map(|i| lines[i].1.trim()).filter(|line| header(line).is_some());
    read_rows(
        rows.into_iter().filter(|row| Some(row.1.trim()) != header_line),
        &splitter,
        &columns,
        layout.decimal_comma,
    )
}

fn read_rows<'a>(
    rows: impl Iterator<Item = (usize, &'a str)>,
    splitter: &Splitter,
    columns: &Columns,
    decimal_comma: bool,
) -> Result<Vec<Observation>> {
    let mut marks = DecimalMarks::default();
    let mut observations: Vec<Observation> = Vec::new();
    let mut end = None;
    for (line, text) in rows {
        let all_zeros = || {
            let words = text.split([' ', '\t', ',', ';', '|']).filter(|word| !word.is_empty());
            words.clone().all(|word| number(word) == Some(0.0)) && words.count() >= columns.indices.len()
        };
        if all_zeros() {
            end = end.or((!observations.is_empty()).then_some(line));
            continue;
        }
        match (splitter.split(text).and_then(|fields| columns.observation(line, &fields, &mut marks)), end) {
            (Ok(_), Some(end)) => {
                return Err(error!(
                    "a reflection follows the row of zeros on line {end}, which ends the list; remove one or the other"
                )
                .at_line(line));
            }
            (Err(_), Some(_)) => break,
            (row, None) => observations.push(row.map_err(|e| e.at_line(line))?),
        }
    }
    marks.settle(decimal_comma)?;
    Ok(observations)
}
