//! One trial push, shared among a rank's threads and handed on between ranks.

use super::course::{Births, Course, Flight, substepped};
use super::grazing::search_time;
use super::motion::dot;
use super::pusher::{Books, Cohort, Worker};
use super::scene::Scene;
use super::share::Share;
use super::substeps::Fly;
use super::whole_step;
use crate::parallel::{Cargo, Domain, threads};
use crate::particles::Particles;
use crate::simd::Simd;

/// What all threads share during one push.
pub struct Crew<'a> {
    pub simd: Simd,
    pub dimensions: usize,
    pub rank: u32,
    pub scenes: Vec<Scene<'a>>,
}

impl Crew<'_> {
    pub fn push_from_home(
        &self,
        workers: &mut [Worker],
        cohorts: &mut [Cohort],
        species: &mut [Particles],
    ) {
        let mut jobs: Vec<_> = workers.iter_mut().map(|worker| (worker, Vec::new())).collect();
        for (particles, Cohort { courses, births, .. }) in species.iter_mut().zip(&mut *cohorts) {
            let births = Births::new(particles, births);
            let cuts = Share::split(particles, courses, jobs.len());
            for ((_, shares), share) in jobs.iter_mut().zip(cuts) {
                shares.push((share, births));
            }
        }
        let substepped = threads::map(jobs, |(worker, shares)| {
            let push = |(s, (share, births))| self.push_share(s, share, births, worker);
            shares.into_iter().enumerate().map(push).collect::<Vec<_>>()
        });
        for (s, cohort) in cohorts.iter_mut().enumerate() {
            cohort.substepped = substepped.iter().flat_map(|lists| &lists[s]).copied().collect();
        }
    }

    /// Returns the indices in species `s` of the particles that take substeps.
    fn push_share(
        &self,
        s: usize,
        mut share: Share,
        births: Births,
        worker: &mut Worker,
    ) -> Vec<usize> {
        let (scene, moments) = (&self.scenes[s], worker.free.tally.moments());
        self.simd.run(self.dimensions, whole_step::Push { scene, share: &mut share, moments });
        let (mut groups, mut all) = ([Vec::new(), Vec::new()], Vec::new());
        for p in substepped(share.course) {
            let course = share.course[p];
            if !(scene.picard.holding && course.has(Course::HOLDABLE)) {
                groups[usize::from(course.has(Course::IRREGULAR))].push(p);
            }
            all.push(share.first + p);
        }
        groups[1].iter().for_each(|&p| share.course[p].marks |= Course::HOLDABLE);
        for (group, books) in groups.into_iter().zip(worker.books()) {
            let launch = |p| self.launch(scene, &share, p, births.time(share.first + p));
            books.logs[s].clear();
            self.fly(s, &mut group.into_iter().map(launch), books);
            for flight in books.logs[s].ended().chain(&books.logs[s].departed) {
                let p = flight.home_index as usize - share.first;
                (0..self.dimensions).for_each(|a| share.field[a][p] = flight.first_field[a]);
                share.course[p] = flight.course;
            }
        }
        all
    }

    fn launch(&self, scene: &Scene, share: &Share, p: usize, time: f64) -> Flight {
        let course = share.course[p];
        let search = |mark| course.has(mark).then(|| search_time(&scene.motion));
        let particle = share.particle(p);
        Flight {
            particle,
            first_speed_squared: dot(particle.velocity, particle.velocity),
            time,
            unresolved: [
                search(Course::GRAZES_AT_START).map_or(0.0, |turn| time + turn),
                search(Course::GRAZES_AT_END).map_or(f64::MAX, |turn| 1.0 - turn),
            ],
            home_rank: self.rank,
            home_index: (share.first + p) as u32,
            course,
            course_at_home: course,
            ..Flight::default()
        }
    }

    pub fn fly_on(&self, workers: &mut [Worker], arrivals: &[Flight]) {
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

/// Sends departed flights to their new ranks, and changed courses home. Returns the flights that
/// arrive, or `None` once no rank has any.
pub fn pass_on(
    domain: &Domain,
    workers: &mut [Worker],
    cohorts: &mut [Cohort],
) -> Option<Vec<Flight>> {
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
