//! Patches as extended XYZ.

use std::io::{Result, Write};

/// The atoms of a patch, one entry each in every list but `offsets`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Atoms {
    /// Element symbols; `X` where none is known.
    pub species: Vec<String>,
    /// In Å; z = 0 in the plane.
    pub positions: Vec<[f64; 3]>,
    /// The orbit of atomic surfaces.
    pub surfaces: Vec<u32>,
    /// The surface j within the unit cell.
    pub sites: Vec<u32>,
    /// The lattice translation l: the atom lies on the surface through y_j + l.
    pub indices: Vec<Vec<i32>>,
    /// The point y_j of each site, fractional.
    pub offsets: Vec<Vec<f64>>,
}

pub fn write(out: &mut dyn Write, atoms: &Atoms) -> Result<()> {
    let rank = atoms.offsets.first().map_or(0, Vec::len);
    let offsets: Vec<String> = atoms.offsets.iter().flatten().map(|x| format!("{x:.9}")).collect();
    writeln!(out, "{}", atoms.positions.len())?;
    writeln!(
        out,
        "Properties=species:S:1:pos:R:3:surface:I:1:site:I:1:indices:I:{rank} pbc=\"F F F\" site_offsets=\"{}\"",
        offsets.join(" ")
    )?;
    for (i, [x, y, z]) in atoms.positions.iter().enumerate() {
        write!(out, "{} {x:.5} {y:.5} {z:.5} {} {}", atoms.species[i], atoms.surfaces[i], atoms.sites[i])?;
        atoms.indices[i].iter().try_for_each(|l| write!(out, " {l}"))?;
        writeln!(out)?;
    }
    Ok(())
}
