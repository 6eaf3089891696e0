//! A panic on any rank or thread ends the whole job, with one message.

use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::{Once, OnceLock};
use std::time::Duration;

use crate::parallel::abort_job;

/// Of several ranks that panic together, the one that creates this file speaks.
static MARKER: OnceLock<PathBuf> = OnceLock::new();

pub fn speak_once_through(marker: PathBuf) {
    let _ = MARKER.set(marker);
}

pub fn guard<T>(rank: usize, work: impl FnOnce() -> T) -> T {
    let (main, reported) = (std::thread::current().id(), Once::new());
    panic::set_hook(Box::new(move |panic| {
        reported.call_once(|| report(rank, panic));
        // Unwinding would close files collectively, and wait for ranks that never come. Other
        // threads may not call MPI, and rayon hands their panics on to this one.
        if std::thread::current().id() == main {
            abort_job();
        }
    }));
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| abort_job())
}

fn report(rank: usize, panic: &panic::PanicHookInfo) {
    let claim = MARKER.get().map(std::fs::File::create_new);
    if matches!(claim, Some(Err(cause)) if cause.kind() == ErrorKind::AlreadyExists) {
        // The rank that speaks ends this one meanwhile.
        return std::thread::sleep(Duration::from_secs(10));
    }
    let what = panic.to_string().replace('\n', " ");
    let mut message = format!("a bug in {}: rank {rank} {what}", env!("CARGO_PKG_NAME"));
    let trace = std::backtrace::Backtrace::capture();
    if trace.status() == std::backtrace::BacktraceStatus::Captured {
        message += &format!("\n{trace}");
    }
    let _ = super::console::print_alert("error", message);
}
