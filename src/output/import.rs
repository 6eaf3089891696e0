//! Loads species from openPMD files, this program's or another's.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{Group, Location};

use super::even_share;
use super::h5::{self, Block};
use crate::deck::{Deck, Marker, Species};
use crate::error::{Error, Result};
use crate::mesh::AXES;
use crate::parallel::Comm;

/// Collective. Per species, this rank's contiguous share of its `particles_file`, if it has one.
pub fn read_particle_files(deck: &Deck, comm: &Comm) -> Result<Vec<Vec<Marker>>> {
    let read = |species: &Species| {
        let Some(path) = &species.particles_file else { return Ok(Vec::new()) };
        comm.agree(read_species(path, species, deck.grid.cells.len(), comm).map_err(|error| {
            let (name, path, cause) = (&species.name, path.display(), h5::cause(error));
            Error::Input(format!("species.{name}.particles_file: cannot load {path}: {cause}"))
        }))
    };
    deck.species.iter().map(read).collect()
}

fn read_species(
    path: &Path,
    species: &Species,
    dimensions: usize,
    comm: &Comm,
) -> hdf5::Result<Vec<Marker>> {
    let path = last_of_series(path).ok_or("no file matches the pattern")?;
    let file = hdf5::File::open(&path).map_err(|error| match path.is_file() {
        true => format!("it is not a readable HDF5 file ({})", h5::cause(error)),
        false => h5::cause(error),
    })?;
    let group = find_species(&file, &species.name)?;
    let axes = match_axes(&group, dimensions)?;
    let total = component_len(&group, &format!("position/{}", axes[0].0))?;
    let share = even_share(total, comm);

    // A constant record can claim any length at no cost in the file.
    let mut markers = Vec::new();
    markers.try_reserve_exact(share.len()).map_err(|_| format!("{total} particles do not fit"))?;
    markers.resize(share.len(), Marker { position: [0.0; 3], velocity: [0.0; 3], weight: 1.0 });
    let mut records = Records { group: &group, total, share, weights: None };
    records.weights = records.read("weighting")?;
    let masses = records.read("mass")?.unwrap_or_default();
    let mass = |p: usize| masses.get(p).copied().filter(|&m| m > 0.0).unwrap_or(species.mass);

    for (a, (axis, sign)) in axes.into_iter().enumerate() {
        for record in ["position", "positionOffset"].into_iter().filter(|_| a < dimensions) {
            let lengths = records.read(&format!("{record}/{axis}"))?.unwrap_or_default();
            markers.iter_mut().zip(lengths).for_each(|(marker, x)| marker.position[a] += x);
        }
        let momenta = records.read(&format!("momentum/{axis}"))?.unwrap_or_default();
        for (p, momentum) in momenta.into_iter().enumerate() {
            markers[p].velocity[a] = sign * momentum / mass(p);
        }
    }
    for (p, &weight) in records.weights.iter().flatten().enumerate() {
        if weight < 0.0 {
            let index = records.share.start + p;
            return Err(format!("particle {index} has the negative weighting {weight}").into());
        }
        markers[p].weight = weight;
    }

    let name = &species.name;
    log::info!("{name}: {total} particles from {} in {}", group.name(), path.display());
    if axes[dimensions - 1].0 != AXES[dimensions - 1] {
        let [x, y, z] =
            axes.map(|(axis, sign)| if sign < 0.0 { format!("-{axis}") } else { axis.into() });
        log::info!("{name}: the deck's x, y and z are the file's {x}, {y} and {z}");
    }
    if (mass(0) / species.mass - 1.0).abs() > 1e-3 {
        let (theirs, ours) = (mass(0), species.mass);
        log::warn!(
            "{name}: the file's mass is {theirs:e}, the deck's {ours:e}; velocities are kept"
        );
    }
    Ok(markers)
}

/// A name with `%T` or `%06T` in it stands for the last file of a file-based series.
pub fn last_of_series(path: &Path) -> Option<PathBuf> {
    let pattern = path.file_name().and_then(|name| {
        let (prefix, rest) = name.to_str()?.split_once('%')?;
        Some((prefix, rest.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix('T')?))
    });
    let Some((prefix, suffix)) = pattern else { return Some(path.to_owned()) };
    let numbered = path.with_file_name(".").read_dir().ok()?.flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let number: u64 = name.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok()?;
        Some((number, path.with_file_name(name)))
    });
    numbered.max().map(|(_, path)| path)
}

/// The species of this name, or the only one, in the last iteration that has particles.
fn find_species(file: &hdf5::File, name: &str) -> hdf5::Result<Group> {
    let data = file.group("data").map_err(|_| "it is not an openPMD file: /data is missing")?;
    let particles = h5::read_text(file, "particlesPath").unwrap_or("particles".into());
    let mut iterations = data.member_names()?;
    iterations.sort_by_key(|iteration| iteration.parse::<u64>().ok());
    let mut groups =
        iterations.iter().rev().flat_map(|it| data.group(&format!("{it}/{particles}")));
    let group = groups.find(|group| !group.is_empty()).ok_or("it holds no particles")?;
    match &group.member_names()?[..] {
        [only] => group.group(only),
        names if names.iter().any(|known| known == name) => group.group(name),
        names => Err(format!("it has no species \"{name}\", only {}", names.join(", ")).into()),
    }
}

/// The file's axis, with a sign, for each of the deck's. Other codes put 2D runs in the x-z
/// plane and 1D runs along z. Those frames are rotated, not mirrored, so gyration keeps its sense.
fn match_axes(species: &Group, dimensions: usize) -> hdf5::Result<[(&'static str, f64); 3]> {
    let position = species.group("position").map_err(|_| "the species has no position record")?;
    let present = AXES.map(|axis| position.link_exists(axis));
    let varying = AXES.map(|axis| position.dataset(axis).is_ok());
    let spans = |axes: [bool; 3]| present == axes || varying == axes;
    if dimensions == 1 && spans([false, false, true]) {
        Ok([("z", 1.0), ("x", 1.0), ("y", 1.0)])
    } else if dimensions == 2 && spans([true, false, true]) {
        Ok([("x", 1.0), ("z", 1.0), ("y", -1.0)])
    } else if let Some(a) = (0..dimensions).find(|&a| !present[a]) {
        Err(format!("it has no position/{}, which a {dimensions}D deck needs", AXES[a]).into())
    } else {
        Ok(AXES.map(|axis| (axis, 1.0)))
    }
}

fn component_len(species: &Group, path: &str) -> hdf5::Result<usize> {
    let shape = match species.dataset(path) {
        Ok(dataset) => dataset.shape(),
        Err(_) => species.group(path)?.attr("shape")?.read_raw()?,
    };
    match shape[..] {
        [len] => Ok(len),
        _ => Err(format!("{path} is not a list").into()),
    }
}

/// One rank's share of the records of a species.
struct Records<'a> {
    group: &'a Group,
    total: usize,
    share: Range<usize>,
    weights: Option<Vec<f64>>,
}

impl Records<'_> {
    /// A component in SI units, for one physical particle. `None` if the file lacks it.
    fn read(&self, path: &str) -> hdf5::Result<Option<Vec<f64>>> {
        let Some(component) = self.object(path) else { return Ok(None) };
        let mut values = match self.group.dataset(path) {
            Ok(dataset) if dataset.shape() == [self.total] => {
                h5::read_block(&dataset, &Block::of_range(self.share.clone()))?
            }
            Ok(_) => return Err(format!("{path} does not have {} entries", self.total).into()),
            Err(_) => {
                let value = number(&component, "value").ok_or(format!("{path} has no values"))?;
                vec![value; self.share.len()]
            }
        };
        let unit = number(&component, "unitSI").unwrap_or(1.0);
        values.iter_mut().for_each(|value| *value *= unit);

        let record = self.object(path.split('/').next().unwrap_or(path)).unwrap_or(component);
        if let Some(weights) = &self.weights
            && number(&record, "macroWeighted") == Some(1.0)
        {
            let power = number(&record, "weightingPower").unwrap_or(0.0);
            for (value, weight) in values.iter_mut().zip(weights).filter(|(_, w)| **w > 0.0) {
                *value /= weight.powf(power);
            }
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(p) => {
                Err(format!("{path} of particle {} is {}", self.share.start + p, values[p]).into())
            }
            None => Ok(Some(values)),
        }
    }

    fn object(&self, path: &str) -> Option<Location> {
        let dataset = self.group.dataset(path).map(|dataset| Location::clone(&dataset));
        dataset.or_else(|_| self.group.group(path).map(|group| Location::clone(&group))).ok()
    }
}

fn number(object: &Location, name: &str) -> Option<f64> {
    object.attr(name).ok()?.read_raw().ok()?.first().copied()
}
