//! The mover as the simulation sees it: what it keeps during a step, and one trial push.

use super::arena::Arena;
use super::census::{Census, Count, Moment, Totals};
use super::course::{Births, Course, Logbook};
use super::crew::{Crew, pass_on};
use super::field_table::FieldTable;
use super::grazing::{GRAZING_ANGLE, MarkGrazing};
use super::held::Held;
use super::motion::Motion;
use super::scene::{Picard, Scene};
use super::share::Share;
use super::tally::{Deposit, Tally};
use crate::mesh::Patch;
use crate::parallel::{Domain, threads};
use crate::particles::Particles;
use crate::simd::Simd;

/// What one thread keeps. Orbits known to be irregular are booked apart, so that they can be held.
pub(super) struct Worker {
    pub free: Books,
    pub holdable: Books,
}

pub(super) struct Books {
    pub tally: Tally,
    /// Per species.
    pub logs: Vec<Logbook>,
}

impl Worker {
    pub fn books(&mut self) -> [&mut Books; 2] {
        [&mut self.free, &mut self.holdable]
    }
}

/// One species during a step.
pub(super) struct Cohort {
    pub motion: Motion,
    pub courses: Vec<Course>,
    /// The particles that took substeps in the last push, ascending.
    pub substepped: Vec<usize>,
    /// When its last particles are born, from 0 to 1 over the step.
    pub births: Vec<f64>,
}

pub struct Pusher {
    pub simd: Simd,
    pub(super) arena: Arena,
    pub(super) workers: Vec<Worker>,
    pub(super) cohorts: Vec<Cohort>,
    pub(super) held: Held,
    table: FieldTable,
    substep_tolerance: f64,
}

/// The result of a trial push on this rank.
pub struct Push {
    /// Per axis, over the wide guarded region: the charge that crossed each cell's lower face,
    /// per cell volume.
    pub flux: Vec<Vec<f64>>,
    /// Orbits that could not be followed.
    pub lost: usize,
}

impl Pusher {
    pub fn new(domain: &Domain, simd: Simd, substep_tolerance: f64) -> Self {
        let guarded = domain.wide.guarded;
        let books =
            || Books { tally: Tally::new(domain.grid.dimensions, guarded), logs: Vec::new() };
        let worker = |_| Worker { free: books(), holdable: books() };
        Self {
            simd,
            arena: Arena::new(&domain.grid, &domain.owned, &guarded, domain.max_chord),
            workers: (0..threads::count()).map(worker).collect(),
            cohorts: Vec::new(),
            held: Held::default(),
            table: FieldTable::default(),
            substep_tolerance,
        }
    }

    /// Starts a step. `births` holds, per species, the birth times of its last particles.
    pub fn begin(&mut self, species: &mut [Particles], motions: &[Motion], births: Vec<Vec<f64>>) {
        for books in self.workers.iter_mut().flat_map(Worker::books) {
            books.logs.resize_with(species.len(), Logbook::default);
        }
        self.held = Held::new(species.len());
        self.cohorts.clear();
        for ((particles, &motion), times) in species.iter_mut().zip(motions).zip(births) {
            let mut courses = bytemuck::zeroed_vec::<Course>(particles.len());
            let births = Births::new(particles, &times);
            courses[births.first..].iter_mut().for_each(|course| course.marks = Course::SUBSTEPPED);
            if self.arena.absorbing.contains(&true) && motion.gyration() > GRAZING_ANGLE {
                let (simd, arena, dimensions) = (self.simd, self.arena, particles.dimensions);
                threads::map(Share::split(particles, &mut courses, self.workers.len()), |share| {
                    simd.run(dimensions, MarkGrazing { arena, motion, share, births });
                });
            }
            self.cohorts.push(Cohort { motion, courses, substepped: Vec::new(), births: times });
        }
    }

    /// Undoes the refinement of orbits that converged slowly, in a field that was far off.
    pub fn forgive_slow_orbits(&mut self) {
        for Cohort { courses, substepped, .. } in &mut self.cohorts {
            for &p in &*substepped {
                let course = &mut courses[p];
                if course.marks & Course::IRREGULAR == Course::SLOW {
                    course.level = 0;
                    course.marks &= !(Course::SLOW | Course::HOLDABLE);
                }
            }
        }
    }

    /// Pushes trial copies of all particles through the step in the field of `potential`, an
    /// array over the wide guarded region, plus an `applied` one. Collective.
    pub fn push_particles(
        &mut self,
        domain: &Domain,
        species: &mut [Particles],
        potential: &[f64],
        applied: [f64; 3],
        picard: Picard,
    ) -> Push {
        let (grid, guarded) = (&domain.grid, &domain.wide.guarded);
        self.table.fill(grid.dimensions, guarded, potential, applied);
        let Self { simd, arena, workers, cohorts, held, table, substep_tolerance } = self;
        let scene = |motion| {
            Scene::new(*arena, table, motion, grid.cell_volume(), picard, *substep_tolerance)
        };
        let scenes = cohorts.iter().map(|cohort| scene(cohort.motion)).collect();
        let crew = Crew {
            simd: *simd,
            dimensions: grid.dimensions,
            rank: domain.comm.rank() as u32,
            scenes,
        };

        crew.push_from_home(workers, cohorts, species);
        while let Some(arrivals) = pass_on(domain, workers, cohorts) {
            crew.fly_on(workers, &arrivals);
        }
        let (patches, holdable): (Vec<_>, Vec<_>) = threads::map(&mut *workers, |worker| {
            worker.books().map(|books| books.tally.drain(Deposit::Current)).into()
        })
        .into_iter()
        .unzip();
        held.candidates = holdable;
        let logs = workers.iter_mut().flat_map(Worker::books).flat_map(|books| &books.logs);
        let lost = logs.map(|log| log.lost).sum();
        Push {
            flux: Patch::sum(
                patches.iter().chain(&held.candidates).chain(&held.flux),
                guarded.len(),
            ),
            lost,
        }
    }

    /// Deposits a moment of this rank's `particles`, and sums their velocities.
    pub fn census(&mut self, domain: &Domain, particles: &mut Particles, moment: Moment) -> Census {
        let (simd, arena, dimensions) = (self.simd, self.arena, particles.dimensions);
        let shares = Share::split(particles, &mut [], self.workers.len());
        let (parts, patches): (Vec<_>, Vec<_>) =
            threads::map(self.workers.iter_mut().zip(shares), |(worker, share)| {
                let moments = worker.free.tally.moments();
                let totals = simd.run(dimensions, Count { arena, share, moment, moments });
                (totals, worker.free.tally.drain(Deposit::Amount))
            })
            .into_iter()
            .unzip();
        let mut totals = Totals::default();
        parts.into_iter().for_each(|part| totals.add(part));
        let (wide, sums) = (domain.wide.guarded, Patch::sum(&patches, domain.wide.guarded.len()));
        Census { totals, smooth: wide.crop(&sums[0], &domain.narrow.guarded) }
    }
}
