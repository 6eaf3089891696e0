//! A run from its start-up summary to its last line.

use super::arguments::Arguments;
use super::meter::{Meter, clock};
use super::stop::{Reason, Stop};
use super::{crash, machine};
use crate::deck::Deck;
use crate::error::{Error, Result};
use crate::output::{self, Checkpoint, Costs, Folder, Outcome, Recorder, Summary};
use crate::parallel::Comm;
use crate::simd::Simd;
use crate::simulation::{Simulation, Survey};

pub fn run(
    arguments: &Arguments,
    deck: &Deck,
    survey: &Survey,
    comm: &Comm,
    mut stop: Stop,
) -> Result<()> {
    let simd = machine::choose_simd(arguments.simd, comm)?;
    machine::check_memory(survey.memory_bytes, comm)?;
    let mut folder = Folder::lock(&arguments.output_folder(), arguments.restart.is_some(), comm)?;
    crash::speak_once_through(folder.scratch_file("panic"));
    if arguments.restart.is_none() && !arguments.overwrite {
        folder.refuse_earlier_run(comm)?;
    }
    let threads = machine::start_threads(arguments.threads, comm)?;
    introduce(survey, comm.size(), threads, simd);

    let is_finished = folder.holds_finished(deck, comm);
    let checkpoint = match &arguments.restart {
        None => None,
        Some(Some(file)) => Some(Checkpoint::read(file, deck, comm)?),
        // Such a run leaves no checkpoint of its last step to tell that it is complete.
        Some(None) if is_finished && deck.output.checkpoint_every == 0 => {
            log::info!("The run in {} has finished: nothing to do.", folder.path().display());
            return Ok(());
        }
        Some(None) => Checkpoint::newest(&mut folder, deck, comm)?,
    };
    if arguments.restart.is_some() && checkpoint.is_none() {
        log::info!("No complete checkpoint in {}: starting from step 0", folder.path().display());
    }

    // The folder changes only once the simulation stands, so a refused deck costs no results.
    let mut costs = Costs::since(stop.start);
    let summarize = |outcome: &Outcome, costs: &Costs, simulation: &Simulation| {
        let peak_memory_bytes = machine::peak_memory_bytes();
        Summary { outcome, costs, simd: simd.name(), peak_memory_bytes }
            .write(&folder, simulation, comm)
    };
    let is_new = checkpoint.is_none();
    let (simulation, recorder) = match checkpoint {
        None => {
            let imported = output::read_particle_files(deck, comm)?;
            let simulation = Simulation::new(deck, comm, simd, imported)?;
            let recorder = Recorder::begin(deck, comm, &folder, &simulation)?;
            (simulation, recorder)
        }
        Some(Checkpoint { path, progress, particles, mesh, history_every }) => {
            let read = |region| mesh.read(region);
            let simulation = Simulation::resume(deck, comm, simd, progress, read, particles)?;
            if simulation.step() >= simulation.last_step() {
                log::info!("The run has reached its last step: nothing to do.");
                // A kill can fall between the last checkpoint and the summary.
                let lacks_summary = folder.lacks_summary(comm);
                return if lacks_summary {
                    summarize(&Outcome::Finished, &costs, &simulation)
                } else {
                    Ok(())
                };
            }
            let recorder =
                Recorder::resume(deck, comm, &folder, &simulation, (&path, history_every))?;
            (simulation, recorder)
        }
    };
    log::info!(
        "Subdomains {:?}; writing to {}",
        simulation.decomposition(),
        folder.path().display()
    );

    stop.set_wall_time(arguments.max_wall_time, survey.memory_bytes);
    let mut run = Run { simulation, recorder, comm, costs: &mut costs, stop };
    let outcome = run.until_the_end(is_new).unwrap_or_else(Outcome::Failed);
    let summarized = summarize(&outcome, run.costs, &run.simulation);
    match outcome {
        Outcome::Failed(error) => return Err(error),
        Outcome::Stopped => return summarized,
        Outcome::Finished => summarized?,
    }
    let (step, elapsed) = (run.simulation.step(), clock(run.stop.start.elapsed().as_secs_f64()));
    log::info!(
        "Finished at step {step} after {elapsed}. Results are in {}",
        folder.path().display()
    );
    Ok(())
}

fn introduce(survey: &Survey, ranks: usize, threads: usize, simd: Simd) {
    let count = |n: usize, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
    let (name, version) = (env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"));
    let (ranks, threads) = (count(ranks, "rank"), count(threads, "thread"));
    log::info!("{name} {version} on {ranks} of {threads}, simd {}", simd.name());
    survey.lines().iter().for_each(|line| log::info!("{line}"));
    survey.warnings.iter().for_each(|warning| log::warn!("{warning}"));
}

struct Run<'a> {
    simulation: Simulation<'a>,
    recorder: Recorder<'a>,
    comm: &'a Comm,
    costs: &'a mut Costs,
    stop: Stop,
}

impl Run<'_> {
    /// The time loop.
    fn until_the_end(&mut self, is_new: bool) -> Result<Outcome> {
        if is_new {
            self.recorder.write_rows(&mut self.simulation);
            self.costs.output(|| self.recorder.write_files(&mut self.simulation, None))?;
        }
        let mut meter = Meter::new(self.simulation.step(), self.simulation.last_step());
        while self.simulation.step() < self.simulation.last_step() {
            let request = self.step()?;
            meter.update(self.simulation.step(), self.simulation.time());
            if let Some(reason) = request {
                return self.stop_early(reason);
            }
        }
        self.recorder.check().map(|()| Outcome::Finished)
    }

    /// Advances and records one step. Returns why it should be the last, if it is not anyway.
    fn step(&mut self) -> Result<Option<Reason>> {
        let Self { simulation, recorder, comm, costs, stop } = self;
        let stepped = costs.step(comm, || {
            simulation.advance()?;
            recorder.write_rows(simulation);
            let request = stop.poll(comm, recorder.has_failed(), recorder.longest_checkpoint());
            Ok((simulation.take_averages(), request))
        });
        let (averages, request) = stepped.map_err(|error| self.rescue(error))?;
        self.costs.output(|| self.recorder.write_files(&mut self.simulation, averages))?;
        Ok(request.filter(|_| self.simulation.step() < self.simulation.last_step()))
    }

    fn stop_early(&mut self, reason: Reason) -> Result<Outcome> {
        let path = self.costs.output(|| self.recorder.checkpoint(&self.simulation))?;
        let (step, reason, path) = (self.simulation.step(), reason.describe(), path.display());
        log::info!("Stopped at step {step} ({reason}) and saved {path}. Continue with --restart.");
        Ok(Outcome::Stopped)
    }

    /// Saves the state from before a failed step, and adds to the error how that went.
    fn rescue(&mut self, error: Error) -> Error {
        let sequel = match self.costs.output(|| self.recorder.checkpoint(&self.simulation)) {
            Ok(path) => format!("The last good state is in {}", path.display()),
            Err(cause) => format!("The last good state was not saved: {cause}"),
        };
        match error {
            Error::Input(message) => Error::Input(format!("{message}\n{sequel}")),
            Error::Run(message) => Error::Run(format!("{message}\n{sequel}")),
        }
    }
}
