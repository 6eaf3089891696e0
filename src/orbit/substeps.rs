//! Particles that need more than one chord: near walls, when fast, or when slow to converge.
//!
//! A pool of flights advances together in vectors. In each round every flight makes one Picard
//! iteration of whatever substep it has reached; those that converge deposit and start the next.
//! Rare events are handled one flight at a time, in [`events`].

mod detours;
mod events;

use super::arena::Place;
use super::chords::{Chord, Chords, Walker};
use super::columns::{BATCH, Column, Columns, Integers, distance, each_vector, select};
use super::course::{Flight, Logbook};
use super::grazing::GRAZING_ANGLE;
use super::motion::{dot, splat};
use super::scene::Scene;
use super::tally::Moments;
use super::walls::{Substep, Substeps};
use crate::simd::{Kernel, Lanes, Mask, unroll};

/// Takes flights to the end of the step, to an absorbing wall, or to the edge of this rank.
pub struct Fly<'a> {
    pub scene: &'a Scene<'a>,
    pub flights: &'a mut dyn Iterator<Item = Flight>,
    pub moments: Moments<'a>,
    pub log: &'a mut Logbook,
}

impl Kernel for Fly<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(mut self) {
        let (scene, mut flights) = (*self.scene, self.flights.peekable());
        if flights.peek().is_none() {
            return;
        }
        let mut pool = Pool::<D>::new(&scene);
        let (mut walker, mut converged) = (Walker::<D>::EMPTY, Chords::<D>::EMPTY);
        while pool.board(&scene, &mut flights) > 0 {
            pool.chords.close::<L>(pool.flights.len());
            walker.gather::<L>(&pool.chords, scene.table, &scene.arena, &mut pool.field);
            pool.aim::<L>(&scene);
            pool.divert::<L>(&scene);
            pool.advance::<L>(&scene, &mut converged);
            walker.deposit::<L>(&mut converged, &mut self.moments, &scene.arena);
            pool.attend(&scene, self.log);
        }
    }
}

/// Flights under way. What changes often is in columns, with a slot for each flight.
struct Pool<const D: usize> {
    flights: Vec<events::Record>,
    /// The slots that need attention, ascending.
    flagged: Vec<usize>,
    /// The substep of a flight that resolves its gyration.
    grazing_span: f64,

    /// Each flight's current guess of its chord, and its charge.
    chords: Chords<D>,
    cell: Columns<D>,
    velocity: Columns<3>,
    field: Columns<D>,
    first_field: Columns<D>,
    work: Column,
    substeps: Column,

    time: Column,
    /// 2^−level, and its next multiple.
    level_span: Column,
    level_end: Column,
    unresolved: Columns<2>,
    /// How far the last iteration moved the chord's end; zero before the first.
    change: Column,
    /// A larger change of the chord than this is slow convergence.
    allowed_change: Column,

    /// The substep that the latest mean field gives.
    next: Substeps<D>,
    /// The slots whose substeps do not fit, and those that are tried instead.
    diverted: Integers,
    detours: Substeps<D>,
    /// Positive if it has converged.
    settled: Column,
}

impl<const D: usize> Pool<D> {
    fn new(scene: &Scene) -> Box<Self> {
        Box::new(Self {
            flights: Vec::with_capacity(BATCH),
            flagged: Vec::with_capacity(BATCH),
            grazing_span: GRAZING_ANGLE / scene.motion.gyration(),
            chords: Chords::EMPTY,
            cell: Columns::ZERO,
            velocity: Columns::ZERO,
            field: Columns::ZERO,
            first_field: Columns::ZERO,
            work: Column::ZERO,
            substeps: Column::ZERO,
            time: Column::ZERO,
            level_span: Column::ZERO,
            level_end: Column::ZERO,
            unresolved: Columns::ZERO,
            change: Column::ZERO,
            allowed_change: Column::ZERO,
            next: Substeps::EMPTY,
            diverted: Integers::ZERO,
            detours: Substeps::EMPTY,
            settled: Column::ZERO,
        })
    }

    #[inline(always)]
    fn place<L: Lanes>(&self, at: usize) -> Place<L, D> {
        Place { cell: self.cell.get(at), offset: self.chords.start.get(at) }
    }

    /// How long the current substep lasts if no wall is in its way.
    #[inline(always)]
    fn full_span<L: Lanes>(&self, at: usize) -> L {
        let (time, [from, until]) = (self.time.get::<L>(at), self.unresolved.get::<L>(at));
        let limit = (until - time).or_zero(from.le(time)).max(L::splat(self.grazing_span));
        (self.level_end.get::<L>(at) - time).min(limit)
    }

    #[inline(always)]
    fn flag<L: Lanes>(&mut self, at: usize, mask: L::Mask) {
        for lane in mask.lanes() {
            if at + lane < self.chords.len {
                self.flagged.push(at + lane);
            }
        }
    }

    /// Solves for each substep with its new mean field, and flags those that do not fit.
    #[inline(always)]
    fn aim<L: Lanes>(&mut self, scene: &Scene) {
        each_vector!(L, self.chords.len, |at| {
            let span = self.full_span::<L>(at);
            let middle = scene.motion.mid_velocity(self.velocity.get(at), self.field.get(at), span);
            let chord = scene.motion.chord(middle, span);
            self.next.put(at, Substep { span, mid_velocity: middle, chord, contact: L::zero() });
            self.flag::<L>(at, !scene.arena.fits(&self.place(at), chord));
        });
    }

    /// Completes the substeps that have converged, and queues their chords for the deposit.
    /// Flags flights that converge slowly, meet a wall, finish or leave.
    #[inline(always)]
    fn advance<L: Lanes>(&mut self, scene: &Scene, converged: &mut Chords<D>) {
        let (len, mut queued) = (L::splat(self.chords.len as f64), 0);
        let required_rate = if scene.picard.patient { 0.9 } else { 0.5 };
        each_vector!(L, self.chords.len, |at| {
            let (old, delta) = (self.chords.get::<L>(at), self.next.chord.get(at));
            let (change, allowed) = (distance(delta, old.delta), self.allowed_change.get::<L>(at));
            let done = scene.converged(change, self.change.get(at)) & L::counting_from(at).lt(len);
            let mut attention = !done & !change.le(allowed);
            let allowed = allowed.min(change.scaled(8.0)).scaled(required_rate);
            self.allowed_change.put(at, L::select(done, L::splat(f64::MAX), allowed));
            self.change.put(at, change.or_zero(!done));
            self.settled.put(at, L::splat(1.0).or_zero(done));
            self.chords.delta.put(at, delta);
            if done.any() {
                converged.put_some(queued, done, Chord { delta, ..old });
                queued += done.count();
                attention = attention | self.complete::<L>(scene, at, done);
            }
            self.flag::<L>(at, attention);
        });
        converged.close::<L>(queued);
    }

    /// Moves the `done` lanes to the end of their substep. Returns those that need attention.
    #[inline(always)]
    fn complete<L: Lanes>(&mut self, scene: &Scene, at: usize, done: L::Mask) -> L::Mask {
        let (one, middle) = (L::splat(1.0), self.next.mid_velocity.get::<L>(at));
        let (chord, span) = (self.next.chord.get(at), self.next.span.get::<L>(at).or_zero(done));
        let (start, mut velocity) = (self.place::<L>(at), self.velocity.get::<L>(at));
        let end = scene.arena.end(start, chord);
        unroll!(for a in 0..3 {
            velocity[a] = L::select(done, middle[a] + (middle[a] - velocity[a]), velocity[a]);
        });
        self.velocity.put(at, velocity);
        self.cell.put(at, select(done, end.cell, start.cell));
        self.chords.start.put(at, select(done, end.offset, start.offset));

        let power = dot(middle, splat(scene.motion.applied_work));
        self.work.put(at, (power * span).or_zero(done) + self.work.get(at));
        let substeps = self.substeps.get::<L>(at);
        let first_field = select(substeps.lt(one), self.field.get(at), self.first_field.get(at));
        self.first_field.put::<L>(at, first_field);
        self.substeps.put(at, substeps + one.or_zero(done));

        let (time, level_end) = (self.time.get::<L>(at), self.level_end.get::<L>(at));
        let on_level = done & (level_end - time).le(span);
        let time = L::select(on_level, level_end, (time + span).min(level_end));
        self.time.put(at, time);
        let next_end = level_end + self.level_span.get(at);
        self.level_end.put(at, L::select(level_end.le(time), next_end, level_end));

        let guess = self.guess::<L>(scene, at);
        self.chords.row.put(at, scene.arena.row(self.cell.get::<L>(at)));
        self.chords.delta.put(at, select(done, guess, chord));
        done & (one.le(time)
            | L::zero().lt(self.next.contact.get(at))
            | !scene.arena.owns(end.cell))
    }

    /// The chord that the last mean field would give.
    #[inline(always)]
    fn guess<L: Lanes>(&self, scene: &Scene, at: usize) -> [L; D] {
        let span = self.full_span::<L>(at);
        let middle = scene.motion.mid_velocity(self.velocity.get(at), self.field.get(at), span);
        scene.arena.clamped(&self.place(at), scene.motion.chord(middle, span))
    }
}
