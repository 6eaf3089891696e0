//! Checkpoints: the whole state of a run in one file, which any number of ranks can read.

use std::path::{Path, PathBuf};

use bytemuck::Pod;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::compatibility::Setup;
use super::document::{Attribute, Document, Share, Values};
use super::even_share;
use super::folder::{Folder, Series};
use super::h5::{self, Block};
use crate::deck::Deck;
use crate::error::{Error, Result};
use crate::mesh::AXES;
use crate::mesh::Region;
use crate::parallel::Comm;
use crate::particles::Particles;
use crate::simulation::{MeshState, Progress};

/// Rises with any change to the file's layout or meaning.
const FORMAT_VERSION: u32 = 1;

/// All that is not an array, kept as JSON in one attribute.
#[derive(Serialize, Deserialize)]
struct Header {
    software_version: String,
    setup: Setup,
    progress: Progress,
    history_every: u64,
    mesh_arrays: Vec<String>,
    /// Per species and writing rank.
    particle_counts: Vec<Vec<usize>>,
}

/// Collective.
pub fn write(
    path: &Path,
    deck: &Deck,
    comm: &Comm,
    progress: Progress,
    mesh: &MeshState,
    species: &[Particles],
) -> Result<()> {
    let (step, time) = (progress.step, progress.clock.time(progress.step));
    let header = Header {
        software_version: env!("CARGO_PKG_VERSION").into(),
        setup: Setup::of(deck),
        progress,
        history_every: deck.output.history_every,
        mesh_arrays: mesh.arrays.iter().map(|(name, _)| name.clone()).collect(),
        particle_counts: species.iter().map(|particles| comm.gather(particles.len())).collect(),
    };
    let mut document = Document::default();
    let (whole, share) = (whole_mesh(deck), Share::of_mesh(&deck.grid.cells, &mesh.region));
    for (name, values) in &mesh.arrays {
        document.array(&format!("/mesh/{name}"), &share, Values::real(|i| values[i]));
    }
    for (s, particles) in species.iter().enumerate() {
        let share = Share::of_list(&header.particle_counts[s], comm.rank());
        let mut add = |name: &str, values| {
            document.array(&format!("/particles/{}/{name}", deck.species[s].name), &share, values)
        };
        add("cell", Values::count(move |p| whole.index(particles.cell_of(p)) as u64));
        for (a, axis) in AXES.into_iter().enumerate() {
            add(&format!("velocity_{axis}"), Values::real(move |p| particles.velocity[a][p]));
            if a < particles.dimensions {
                add(&format!("offset_{axis}"), Values::real(move |p| particles.offset[a][p]));
                add(&format!("field_{axis}"), Values::real(move |p| particles.field[a][p]));
            }
        }
        add("weight", Values::real(|p| particles.weight[p]));
        add("id", Values::count(|p| particles.id[p]));
    }

    let header = serde_json::to_string(&header).map_err(super::disk::cannot_write(path))?;
    let mut checksum = Checksum::default();
    for array in &document.arrays {
        checksum.add(&array.path, &array.share, |i| array.values.bits(i));
    }
    let attributes = [
        ("format_version", Attribute::U32(FORMAT_VERSION)),
        ("step", Attribute::U64(step)),
        ("time", Attribute::Real(time)),
        ("checksum", Attribute::U64(checksum.total(&header, comm))),
        ("header", Attribute::Text(header)),
    ];
    document.describe("/", attributes);
    document.write(path, comm)
}

/// A checkpoint that is whole and suits the deck.
pub struct Checkpoint {
    pub path: PathBuf,
    pub progress: Progress,
    /// This rank's share, per species.
    pub particles: Vec<Particles>,
    pub mesh: SavedMesh,
    /// The period of the history that leads up to the checkpoint.
    pub history_every: u64,
}

/// The arrays of a checkpoint that live on cells, to be read once a rank knows its region.
pub struct SavedMesh {
    file: hdf5::File,
    names: Vec<String>,
    dimensions: usize,
}

impl SavedMesh {
    /// Local.
    pub fn read(self, region: Region) -> Result<MeshState> {
        let block = Block::of_region(&region, self.dimensions);
        let read = |name: &String| {
            let dataset = self.file.dataset(&format!("/mesh/{name}"))?;
            Ok((name.clone(), h5::read_block(&dataset, &block)?))
        };
        let arrays = self.names.iter().map(read).collect::<hdf5::Result<_>>().map_err(|error| {
            Error::Run(format!("cannot read {}: {}", self.file.filename(), h5::cause(error)))
        })?;
        Ok(MeshState { region, arrays })
    }
}

impl Checkpoint {
    /// Collective. The newest checkpoint in the folder that is not damaged.
    pub fn newest(folder: &mut Folder, deck: &Deck, comm: &Comm) -> Result<Option<Self>> {
        let steps = if comm.is_root() { folder.steps(Series::Checkpoints) } else { Ok(Vec::new()) };
        for step in comm.broadcast(0, comm.agree(steps)?).into_iter().rev() {
            let path = folder.file(Series::Checkpoints, step);
            match Self::read(&path, deck, comm) {
                Err(Error::Run(damage)) => {
                    log::warn!("{damage}; skipping it");
                    folder.note_damaged(step);
                }
                result => return result.map(Some),
            }
        }
        log::info!("No complete checkpoint in {}: starting from step 0", folder.path().display());
        Ok(None)
    }

    /// Collective. A damaged file is an `Error::Run`; any other refusal is an `Error::Input`.
    pub fn read(path: &Path, deck: &Deck, comm: &Comm) -> Result<Self> {
        let name = path.display();
        let refused = |why: String| Error::Input(format!("cannot restart from {name}: {why}"));
        let damaged = |error| {
            Error::Run(format!("checkpoint {name} is truncated or damaged ({})", h5::cause(error)))
        };
        let open = || {
            std::fs::File::open(path).map_err(|cause| refused(cause.to_string()))?;
            if path.is_dir() {
                return Err(refused("it is a folder; name a checkpoint in it".into()));
            }
            let file = hdf5::File::open(path).map_err(damaged)?;
            if file.attr("openPMD").is_ok() {
                return Err(refused("it is not a checkpoint".into()));
            }
            let version = file.attr("format_version").and_then(|version| version.read_scalar());
            match version.map_err(damaged)? {
                FORMAT_VERSION => Ok(file),
                other => Err(refused(format!(
                    "it has format version {other}, and this program reads version {FORMAT_VERSION}"
                ))),
            }
        };
        let file = comm.agree(open())?;
        let (text, header, expected) = comm.agree(read_header(&file).map_err(damaged))?;
        let setup = Setup::of(deck);
        if let Some(conflict) = header.setup.conflict(&setup) {
            return Err(refused(conflict));
        }

        let mut reader = Reader { file: &file, deck, comm, checksum: Checksum::default() };
        let particles = comm.agree(reader.everything(&header).map_err(damaged))?;
        if reader.checksum.total(&text, comm) != expected {
            return Err(damaged("its checksum does not match".into()));
        }
        log::info!("Restarting from {name} at step {}", header.progress.step);
        header.setup.changes(&setup).iter().for_each(|change| log::info!("  {change}"));
        let Header { progress, history_every, mesh_arrays: names, .. } = header;
        let mesh = SavedMesh { file, names, dimensions: deck.grid.cells.len() };
        Ok(Self { path: path.to_owned(), progress, particles, mesh, history_every })
    }
}

/// The header's text, its contents, and the checksum of the whole file.
fn read_header(file: &hdf5::File) -> hdf5::Result<(String, Header, u64)> {
    let text = h5::read_text(file, "header")?;
    let header = serde_json::from_str(&text).map_err(|cause| format!("bad header: {cause}"))?;
    Ok((text, header, file.attr("checksum")?.read_scalar()?))
}

/// Reads a rank's share of each array, and sums what it has read.
struct Reader<'a> {
    file: &'a hdf5::File,
    deck: &'a Deck,
    comm: &'a Comm,
    checksum: Checksum,
}

impl Reader<'_> {
    /// Returns the particles. The mesh is only checked: which cells a rank owns is not known yet.
    fn everything(&mut self, header: &Header) -> hdf5::Result<Vec<Particles>> {
        let cells = &self.deck.grid.cells;
        let (axis, slab) = (cells.len() - 1, even_share(cells[cells.len() - 1], self.comm));
        let slab = whole_mesh(self.deck).with_range(axis, slab.start as i32, slab.end as i32);
        for name in &header.mesh_arrays {
            self.array::<f64>(&format!("/mesh/{name}"), &Share::of_mesh(cells, &slab))?;
        }
        if header.particle_counts.len() != self.deck.species.len() {
            return Err("bad header: a species is missing".into());
        }
        header
            .particle_counts
            .iter()
            .enumerate()
            .map(|(s, counts)| self.species(s, counts))
            .collect()
    }

    fn species(&mut self, s: usize, counts: &[usize]) -> hdf5::Result<Particles> {
        // As many ranks as wrote the file each get their own particles back, in the same order.
        let share = if counts.len() == self.comm.size() {
            Share::of_list(counts, self.comm.rank())
        } else {
            let total = counts.iter().sum();
            Share { shape: vec![total], block: Block::of_range(even_share(total, self.comm)) }
        };
        let cells = &self.deck.grid.cells;
        let path = |name: &str| format!("/particles/{}/{name}", self.deck.species[s].name);
        let mut particles = Particles::new(cells.len(), s);
        let cell: Vec<u64> = self.array(&path("cell"), &share)?;
        for (a, axis) in AXES.into_iter().enumerate() {
            particles.velocity[a] = self.array(&path(&format!("velocity_{axis}")), &share)?.into();
            if a < cells.len() {
                let stride: usize = cells[..a].iter().product();
                let along = |&cell: &u64| (cell as usize / stride % cells[a]) as i32;
                particles.cell[a] = cell.iter().map(along).collect::<Vec<_>>().into();
                particles.offset[a] = self.array(&path(&format!("offset_{axis}")), &share)?.into();
                particles.field[a] = self.array(&path(&format!("field_{axis}")), &share)?.into();
            }
        }
        particles.weight = self.array(&path("weight"), &share)?.into();
        particles.id = self.array(&path("id"), &share)?.into();
        Ok(particles)
    }

    fn array<T: hdf5::H5Type + Pod>(&mut self, path: &str, share: &Share) -> hdf5::Result<Vec<T>> {
        let dataset = self.file.dataset(path)?;
        if dataset.shape() != share.shape {
            return Err(format!("{path} has the wrong shape").into());
        }
        let values: Vec<T> = h5::read_block(&dataset, &share.block)?;
        self.checksum.add(path, share, |i| bytemuck::cast(values[i]));
        Ok(values)
    }
}

/// A sum of one hash for each value and its place, so it is the same however ranks share the file.
#[derive(Default)]
struct Checksum(u64);

impl Checksum {
    fn add(&mut self, path: &str, share: &Share, bits: impl Fn(usize) -> u64) {
        let seed = xxh3_64(path.as_bytes());
        for i in 0..share.block.len() {
            let entry =
                [share.block.index_in(&share.shape, i) as u64, bits(i)].map(u64::to_le_bytes);
            self.0 = self.0.wrapping_add(xxh3_64_with_seed(entry.as_flattened(), seed));
        }
    }

    /// Collective. Takes the first rank's header, as that is the one in the file.
    fn total(&self, header: &str, comm: &Comm) -> u64 {
        let header = if comm.is_root() { xxh3_64(header.as_bytes()) } else { 0 };
        comm.gather(self.0.wrapping_add(header)).into_iter().fold(0, u64::wrapping_add)
    }
}

fn whole_mesh(deck: &Deck) -> Region {
    let upper = [0, 1, 2].map(|a| deck.grid.cells.get(a).map_or(1, |&n| n as i32));
    Region { lower: [0; 3], upper }
}
