//! What the nodes offer: cores, vector instructions and memory.

use std::fs::read_to_string;
use std::path::Path;

use indicatif::DecimalBytes;
use xxhash_rust::xxh3::xxh3_64;

use super::arguments::SimdChoice;
use crate::error::{Error, Result};
use crate::parallel::Comm;
use crate::simd::Simd;

/// Collective. The best kernel allowed that every rank can run, so that all round alike.
pub fn choose_simd(choice: SimdChoice, comm: &Comm) -> Result<Simd> {
    let mut fit = choice.candidates().iter().copied();
    fit.find(|simd| comm.max_of(f64::from(!simd.is_available())) == 0.0).ok_or_else(|| {
        let name = choice.candidates()[0].name();
        Error::Input(format!("--simd {name}: a processor of this job lacks it; try --simd auto"))
    })
}

/// Collective. Starts rayon's pool, and returns its size.
pub fn start_threads(requested: Option<u16>, comm: &Comm) -> Result<usize> {
    let from_environment = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok();
    let share = share_of_cores(comm);
    let threads = requested.or_else(from_environment).filter(|&n| n > 0).map_or(share, usize::from);
    if threads > share {
        log::warn!(
            "{threads} threads per rank share {share} core{}; mpirun gives a rank more with \
             --bind-to none or --map-by slot:PE={threads}",
            if share == 1 { "" } else { "s" }
        );
    }
    // The caller is one of the threads, so work is not handed over and back.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
    let failed = |cause| Error::Run(format!("cannot start {threads} threads: {cause}"));
    comm.agree(pool.build_global().map_err(failed)).map(|()| threads)
}

/// Collective. The cores this rank is bound to, divided among the ranks bound to the same ones.
fn share_of_cores(comm: &Comm) -> usize {
    let on_node = comm.ranks_on_node();
    let mask = status(std::process::id(), "Cpus_allowed").unwrap_or_default();
    let host = read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    let place = xxh3_64(format!("{host}{mask}").as_bytes());
    let alike = comm.gather(place).into_iter().filter(|&other| other == place).count();

    let bound: u32 = mask.chars().flat_map(|digit| digit.to_digit(16)).map(u32::count_ones).sum();
    let usable = std::thread::available_parallelism().map_or(1, usize::from);
    // Fewer usable cores than bound ones means a quota, which all ranks of the node draw on.
    let sharing = if usable < bound as usize { on_node } else { alike.min(on_node) };
    (usable / sharing).max(1)
}

/// Collective. Refuses a run whose `bytes`, spread evenly over the ranks, overfill a node.
pub fn check_memory(bytes: f64, comm: &Comm) -> Result<()> {
    let needed = bytes * comm.ranks_on_node() as f64 / comm.size() as f64;
    let installed = kilobytes(field("/proc/meminfo", "MemTotal")).unwrap_or(f64::INFINITY);
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = installed.min(cgroup_limit(&groups, Path::new("/sys/fs/cgroup")));
    comm.agree(if needed <= limit {
        Ok(())
    } else {
        Err(Error::Run(format!(
            "the run needs about {} of memory on a node that allows {}: use more nodes, or fewer \
             cells or particles",
            DecimalBytes(needed as u64),
            DecimalBytes(limit as u64),
        )))
    })
}

/// The tightest memory limit on the control groups listed and on their ancestors. Containers and
/// schedulers set these.
fn cgroup_limit(groups: &str, mount: &Path) -> f64 {
    let mut limit = f64::INFINITY;
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (mount.to_owned(), "memory.max", group),
            [_, "memory", group] => (mount.join("memory"), "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = read_to_string(root.join(group).join(file)).unwrap_or_default();
            limit = limit.min(text.trim().parse().unwrap_or(f64::INFINITY));
        }
    }
    limit
}

/// The most memory that this process has held, or zero where the system does not tell.
pub fn peak_memory_bytes() -> f64 {
    kilobytes(status(std::process::id(), "VmHWM")).unwrap_or(0.0)
}

/// What Linux says of a process under this name.
pub fn status(process: u32, name: &str) -> Option<String> {
    field(&format!("/proc/{process}/status"), name)
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))?;
    Some(value.trim().to_owned())
}

fn kilobytes(field: Option<String>) -> Option<f64> {
    Some(1024.0 * field?.strip_suffix(" kB")?.parse::<f64>().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_limits_memory_in_both_cgroup_versions() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "3000\n"),
            ("memory/job/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/memory.limit_in_bytes", "2000\n"),
        ] {
            let file = mount.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step\n", mount.path()), 3000.0);
        assert_eq!(cgroup_limit("5:cpu:/job\n4:memory:/job\n", mount.path()), 2000.0);
        assert_eq!(cgroup_limit("0::/\n", mount.path()), f64::INFINITY);
    }
}
