//! The output folder: its lock, the names in it, and what a new or restarted run clears away.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::disk::{self, cannot_write};
use super::import::last_of_series;
use super::on_root;
use crate::deck::Deck;
use crate::error::{Error, Result};
use crate::parallel::Comm;

pub const DECK: &str = "deck.toml";
pub const HISTORY: &str = "history.csv";
pub const SUMMARY: &str = "summary.json";
pub const TRACKS: &str = "tracks.csv";

/// The ranks of a job outlive a killed launcher by about a second, and so does their lock.
const RESTART_PATIENCE: Duration = Duration::from_secs(3);

/// Files that are numbered by step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Series {
    Checkpoints,
    /// Checkpoints that a restart has skipped, kept in case something can be saved from them.
    Damaged,
    Dumps,
    Averages,
}

impl Series {
    /// Checkpoints come first, so clearing that is cut short leaves none without its history.
    const ALL: [Self; 4] = [Self::Checkpoints, Self::Damaged, Self::Dumps, Self::Averages];

    /// The subfolder, and the text before and after the step.
    fn pattern(self) -> [&'static str; 3] {
        match self {
            Self::Checkpoints => ["checkpoints", "checkpoint_", ".h5"],
            Self::Damaged => ["checkpoints", "checkpoint_", ".h5.damaged"],
            Self::Dumps => ["openpmd", "data_", ".h5"],
            Self::Averages => ["averages", "data_", ".h5"],
        }
    }
}

/// An output folder that no other run is using. Only the first rank looks into it.
pub struct Folder {
    path: PathBuf,
    damaged: Vec<u64>,
    /// The system releases it when the process ends, however that happens.
    _lock: Option<File>,
}

impl Folder {
    /// Collective. Creates the folder if need be, and changes nothing of a run that is in it.
    pub fn lock(path: &Path, restarting: bool, comm: &Comm) -> Result<Self> {
        let mut folder = Self { path: path.to_owned(), damaged: Vec::new(), _lock: None };
        on_root(comm, || {
            folder._lock = lock(path, if restarting { RESTART_PATIENCE } else { Duration::ZERO })?;
            folder.remove_partial_files()
        })?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A name for a marker file, which the next run in the folder removes.
    pub fn scratch_file(&self, name: &str) -> PathBuf {
        disk::partial_path(&self.path.join(name), 0)
    }

    /// Collective.
    pub fn refuse_earlier_run(&self, comm: &Comm) -> Result<()> {
        on_root(comm, || {
            let named = [HISTORY, SUMMARY, TRACKS, DECK].map(|name| self.path.join(name));
            let mut files = named.into_iter().chain(self.numbered_files(None)?);
            let Some(file) = files.find(|file| file.exists()) else { return Ok(()) };
            Err(Error::Input(format!(
                "{} already holds a run ({}): continue it with --restart, replace it with \
                 --overwrite, or choose another folder with --output",
                self.path.display(),
                file.strip_prefix(&self.path).unwrap_or(&file).display(),
            )))
        })
    }

    /// Collective. The step at which the folder's last run finished, if it did.
    pub fn finished_at(&self, comm: &Comm) -> Option<u64> {
        let step = comm.is_root().then(|| super::summary::finished_at(self)).flatten();
        comm.broadcast(0, Vec::from_iter(step)).pop()
    }

    /// Collective. Whether the folder's last run had this very deck.
    pub fn has_run(&self, deck: &Deck, comm: &Comm) -> bool {
        let same_deck = || fs::read_to_string(self.path.join(DECK)).is_ok_and(|t| t == deck.text);
        comm.max_of(f64::from(comm.is_root() && same_deck())) > 0.0
    }

    pub(super) fn file(&self, series: Series, step: u64) -> PathBuf {
        let [folder, prefix, suffix] = series.pattern();
        self.path.join(folder).join(format!("{prefix}{step:06}{suffix}"))
    }

    /// The steps that have a file in the series, ascending.
    pub(super) fn steps(&self, series: Series) -> Result<Vec<u64>> {
        let [folder, prefix, suffix] = series.pattern();
        let step = |name: &String| {
            let step = name.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok()?;
            self.file(series, step).ends_with(name).then_some(step)
        };
        let mut steps: Vec<u64> =
            names_in(&self.path.join(folder))?.iter().flat_map(step).collect();
        steps.sort_unstable();
        Ok(steps)
    }

    pub(super) fn note_damaged(&mut self, step: u64) {
        self.damaged.push(step);
    }

    /// Removes the summary, and all numbered files later than `step`, or than the beginning.
    pub(super) fn clear_after(&self, step: Option<u64>, deck: &Deck) -> Result<()> {
        let files = self.numbered_files(step)?;
        for species in &deck.species {
            let input = species.particles_file.as_deref().and_then(last_of_series);
            let Some(input) = input.and_then(|path| path.canonicalize().ok()) else { continue };
            if files.iter().any(|file| file.canonicalize().is_ok_and(|file| file == input)) {
                return Err(Error::Input(format!(
                    "species.{}.particles_file is {}, which this run would remove: copy it \
                     elsewhere, or choose another folder with --output",
                    species.name,
                    input.display(),
                )));
            }
        }
        disk::remove(&self.path.join(SUMMARY))?;
        let kept: Vec<_> = self.damaged.iter().map(|&s| self.file(Series::Damaged, s)).collect();
        for (&step, kept) in self.damaged.iter().zip(&kept) {
            fs::rename(self.file(Series::Checkpoints, step), kept).map_err(cannot_write(kept))?;
        }
        let damaged = |file: &&PathBuf| file.extension().is_some_and(|ending| ending == "damaged");
        let restarting = step.is_some() || !kept.is_empty();
        files
            .iter()
            .filter(|file| !(restarting && damaged(file)))
            .try_for_each(|f| disk::remove(f))?;
        disk::sync_folder(&self.path.join(Series::Checkpoints.pattern()[0]));
        Ok(())
    }

    pub(super) fn keep_newest_checkpoints(&self, kept: usize) -> Result<()> {
        let mut old = self.steps(Series::Checkpoints)?.into_iter().rev().skip(kept.max(1));
        old.try_for_each(|step| disk::remove(&self.file(Series::Checkpoints, step)))
    }

    /// Newest first within each series.
    fn numbered_files(&self, after: Option<u64>) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for series in Series::ALL {
            let later = self.steps(series)?.into_iter().rev().filter(|&step| Some(step) > after);
            files.extend(later.map(|step| self.file(series, step)));
        }
        Ok(files)
    }

    /// What a killed run left half written.
    fn remove_partial_files(&self) -> Result<()> {
        for folder in Series::ALL.map(|series| series.pattern()[0]).into_iter().chain([""]) {
            let folder = self.path.join(folder);
            for name in names_in(&folder)?.iter().filter(|name| disk::is_partial(name)) {
                disk::remove(&folder.join(name))?;
            }
        }
        Ok(())
    }
}

fn lock(folder: &Path, patience: Duration) -> Result<Option<File>> {
    let name = folder.display();
    let file = fs::create_dir_all(folder)
        .and_then(|()| File::options().append(true).create(true).open(folder.join(".lock")))
        .map_err(|cause| {
            Error::Run(format!("cannot write to the output folder {name}: {cause}"))
        })?;
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) if start.elapsed() < patience => {
                std::thread::sleep(Duration::from_millis(20));
            }
            Err(TryLockError::WouldBlock) => {
                return Err(Error::Run(format!(
                    "the output folder {name} is in use by another run"
                )));
            }
            Err(TryLockError::Error(cause)) => {
                log::warn!("cannot lock {name} ({cause}): nothing keeps a second run out of it");
                return Ok(None);
            }
        }
    }
}

/// A folder that does not exist has no names.
fn names_in(folder: &Path) -> Result<Vec<String>> {
    use io::ErrorKind::{NotADirectory, NotFound};
    match fs::read_dir(folder) {
        Ok(entries) => Ok(entries.flatten().flat_map(|e| e.file_name().into_string()).collect()),
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory) => Ok(Vec::new()),
        Err(cause) => Err(Error::Run(format!("cannot list {}: {cause}", folder.display()))),
    }
}
