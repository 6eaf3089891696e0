//! The mover across a rank's threads and between ranks.

use std::f64::consts::TAU;

use super::arena::Arena;
use super::census::{Census, Count, Moment, Totals};
use super::course::{Course, Flight, Logbook};
use super::field_table::FieldTable;
use super::held::Held;
use super::motion::{Motion, dot};
use super::scene::{Picard, Scene};
use super::share::{Share, load};
use super::substeps::Fly;
use super::tally::{Deposit, Tally};
use super::walls::{GRAZING_ANGLE, Start};
use super::whole_step;
use crate::mesh::Patch;
use crate::parallel::{Cargo, Domain, threads};
use crate::particles::Particles;
use crate::simd::{Kernel, Lanes, Simd};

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
    /// When its last particles are born, from 0 to 1 over the step.
    births: Vec<f64>,
}

pub struct Pusher {
    pub(super) simd: Simd,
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
        for ((particles, &motion), births) in species.iter_mut().zip(motions).zip(births) {
            let mut courses = bytemuck::zeroed_vec::<Course>(particles.len());
            courses[particles.len() - births.len()..]
                .iter_mut()
                .for_each(|course| course.marks = Course::SUBSTEPPED);
            if self.arena.absorbing.contains(&true) && motion.gyration() > GRAZING_ANGLE {
                let (arena, dimensions) = (self.arena, particles.dimensions);
                threads::map(Share::split(particles, &mut courses, self.workers.len()), |share| {
                    Simd::Off.run(dimensions, MarkGrazing { arena, motion, share });
                });
            }
            self.cohorts.push(Cohort { motion, courses, births });
        }
    }

    /// Undoes the refinement of orbits that converged slowly, in a field that was far off.
    pub fn forgive_slow_orbits(&mut self) {
        for Cohort { courses, .. } in &mut self.cohorts {
            let slow: Vec<usize> = substepped(courses)
                .filter(|&p| courses[p].marks & Course::IRREGULAR == Course::SLOW)
                .collect();
            slow.into_iter().for_each(|p| {
                (courses[p].level, courses[p].marks) =
                    (0, courses[p].marks & !(Course::SLOW | Course::HOLDABLE))
            });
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
        self.table.fill(
            grid.dimensions,
            guarded,
            potential,
            [0, 1, 2].map(|a| applied[a] * grid.spacing[a]),
        );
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

/// What all threads share during one push.
struct Crew<'a> {
    simd: Simd,
    dimensions: usize,
    rank: u32,
    scenes: Vec<Scene<'a>>,
}

impl Crew<'_> {
    fn push_from_home(
        &self,
        workers: &mut [Worker],
        cohorts: &mut [Cohort],
        species: &mut [Particles],
    ) {
        let mut jobs: Vec<_> = workers.iter_mut().map(|worker| (worker, Vec::new())).collect();
        for (particles, Cohort { courses, births, .. }) in species.iter_mut().zip(cohorts) {
            let (count, first_born) = (jobs.len(), particles.len() - births.len());
            for ((_, shares), share) in jobs.iter_mut().zip(Share::split(particles, courses, count))
            {
                shares.push((share, first_born, &births[..]));
            }
        }
        threads::map(jobs, |(worker, shares)| {
            for (s, (mut share, first_born, births)) in shares.into_iter().enumerate() {
                let (scene, moments) = (&self.scenes[s], worker.free.tally.moments());
                self.simd
                    .run(self.dimensions, whole_step::Push { scene, share: &mut share, moments });
                let mut groups = [Vec::new(), Vec::new()];
                for p in substepped(share.course) {
                    let course = share.course[p];
                    if !(scene.picard.holding && course.has(Course::HOLDABLE)) {
                        groups[usize::from(course.has(Course::IRREGULAR))].push(p);
                    }
                }
                groups[1].iter().for_each(|&p| share.course[p].marks |= Course::HOLDABLE);
                for (group, books) in groups.into_iter().zip(worker.books()) {
                    let birth = |p: usize| {
                        (share.first + p).checked_sub(first_born).map_or(0.0, |n| births[n])
                    };
                    let mut flights =
                        group.into_iter().map(|p| self.launch(scene, &share, p, birth(p)));
                    books.logs[s].clear();
                    self.fly(s, &mut flights, books);
                    for flight in books.logs[s].ended().chain(&books.logs[s].departed) {
                        let p = flight.home_index as usize - share.first;
                        (0..self.dimensions)
                            .for_each(|a| share.field[a][p] = flight.first_field[a]);
                        share.course[p] = flight.course;
                    }
                }
            }
        });
    }

    fn launch(&self, scene: &Scene, share: &Share, p: usize, time: f64) -> Flight {
        let course = share.course[p];
        // One turn, and a little more, finds the wall if the particle can reach it.
        let resolved =
            if course.has(Course::GRAZING) { 1.1 * TAU / scene.motion.gyration() } else { 0.0 };
        let particle = share.particle(p);
        Flight {
            particle,
            first_speed_squared: dot(particle.velocity, particle.velocity),
            time,
            resolved_until: time + resolved,
            home_rank: self.rank,
            home_index: (share.first + p) as u32,
            course,
            course_at_home: course,
            ..Flight::default()
        }
    }

    fn fly_on(&self, workers: &mut [Worker], arrivals: &[Flight]) {
        let each = arrivals.len().div_ceil(workers.len()).max(1);
        threads::map(workers.iter_mut().zip(arrivals.chunks(each)), |(worker, arrivals)| {
            for (books, holdable) in worker.books().into_iter().zip([false, true]) {
                for s in 0..self.scenes.len() {
                    let belongs = |f: &Flight| {
                        f.particle.species as usize == s
                            && f.course.has(Course::HOLDABLE) == holdable
                    };
                    let (landed, absorbed) =
                        (books.logs[s].landed.len(), books.logs[s].absorbed.len());
                    self.fly(s, &mut arrivals.iter().copied().filter(belongs), books);
                    // A changed course goes home as a flight with no time left.
                    let log = &mut books.logs[s];
                    let ended = log.landed[landed..]
                        .iter()
                        .chain(log.absorbed[absorbed..].iter().map(|(f, _)| f));
                    let changed = ended.filter(|flight| flight.course != flight.course_at_home);
                    log.departed.extend(changed.map(|flight| Flight { time: 1.0, ..*flight }));
                }
            }
        });
    }

    fn fly(&self, species: usize, flights: &mut dyn Iterator<Item = Flight>, books: &mut Books) {
        let (scene, moments, log) =
            (&self.scenes[species], books.tally.moments(), &mut books.logs[species]);
        self.simd.run(self.dimensions, Fly { scene, flights, moments, log });
    }
}

/// The indices of the courses that need substeps. Most blocks hold none.
pub(super) fn substepped(courses: &[Course]) -> impl Iterator<Item = usize> {
    const BLOCK: usize = 64;
    let words: &[u32] = bytemuck::cast_slice(courses);
    let blocks = words
        .chunks(BLOCK)
        .enumerate()
        .filter(|(_, block)| block.iter().fold(0, |all, w| all | w) != 0);
    blocks.flat_map(|(b, block)| {
        (0..block.len()).filter(move |&i| block[i] != 0).map(move |i| b * BLOCK + i)
    })
}

/// Sends departed flights to their new ranks, and changed courses home. Returns the flights that
/// arrive, or `None` once no rank has any.
fn pass_on(domain: &Domain, workers: &mut [Worker], cohorts: &mut [Cohort]) -> Option<Vec<Flight>> {
    let logs = workers.iter_mut().flat_map(Worker::books).flat_map(|books| &mut books.logs);
    let addressed = |flight: Flight| match flight.time < 1.0 {
        true => (domain.layout.owner(flight.particle.cell), flight),
        false => (flight.home_rank as usize, flight),
    };
    let departed: Vec<_> = logs.flat_map(|log| log.departed.drain(..)).map(addressed).collect();
    if domain.comm.sum_of(departed.len() as f64) == 0.0 {
        return None;
    }
    let mut arrivals = domain.comm.deliver(Cargo::Particles, departed);
    for report in arrivals.extract_if(.., |flight| flight.time >= 1.0) {
        cohorts[report.particle.species as usize].courses[report.home_index as usize] =
            report.course;
    }
    Some(arrivals)
}

struct MarkGrazing<'a> {
    arena: Arena,
    motion: Motion,
    share: Share<'a>,
}

impl Kernel for MarkGrazing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) {
        let Self { arena, motion, mut share } = self;
        let courses = std::mem::take(&mut share.course);
        let window = share.window::<D>(0..courses.len());
        for (p, course) in courses.iter_mut().enumerate() {
            let (velocity, field) = (load(&window.velocity, p), load(&window.field, p));
            if (Start { place: window.place(p), velocity, field }).grazes(&arena, &motion) {
                course.marks |= Course::SUBSTEPPED | Course::GRAZING;
            }
        }
    }
}
