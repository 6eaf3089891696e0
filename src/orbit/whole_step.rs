//! Particles that take the step in one chord, as nearly all do.
//!
//! The first Picard iteration takes each chord for a single segment, which is the common case
//! and the cheapest. Chords that leave their cell or need more iterations queue up in [`Trials`].
//! A particle that meets a wall, goes too far or converges slowly is marked for substeps.
//!
//! A trial push stores only each particle's mean field, from which its new state follows.

use super::arena::Place;
use super::chords::{Chord, Chords, Walker};
use super::columns::{
    BATCH, Column, Columns, Integers, compress, distance, each_vector, or_zero, pick, select,
};
use super::course::Course;
use super::scene::Scene;
use super::segment::Segment;
use super::share::{Share, Window, load, plain, store};
use super::tally::{Deposit, Moments};
use crate::simd::{Kernel, Lanes, Mask, unroll};

/// Iterations after which a particle is left to the substep mover, which judges its convergence.
const MAX_ITERATIONS: f64 = 8.0;

/// Pushes a share's plain particles through the step and deposits their current.
pub struct Push<'a, 'b> {
    pub scene: &'a Scene<'a>,
    pub share: &'a mut Share<'b>,
    pub moments: Moments<'a>,
}

impl Kernel for Push<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) {
        let (scene, share, mut moments) = (*self.scene, self.share, self.moments);
        let courses = std::mem::take(&mut share.course);
        let (mut batch, mut trials) = (Batch::<D>::EMPTY, Trials::<D>::EMPTY);
        let (whole, mut next) = (share.whole_vectors::<L>(), 0);
        let (mut first, mut waiting) = (0, 0);
        loop {
            waiting = trials.board(waiting, first);
            if waiting != 0 || (next == share.len() && trials.chords.len > 0) {
                trials.iterate::<L>(&scene, share, courses, &mut moments);
            } else if next < whole {
                (first, next) = (next, whole.min(next + BATCH));
                let window = share.window(first..next);
                waiting = batch.push::<L>(&scene, window, &courses[first..next], &mut moments);
            } else if next < share.len() {
                (first, next) = (next, share.len());
                let window = share.window(first..next);
                waiting = batch.push_singly(&scene, window, &courses[first..next], &mut moments);
            } else {
                break;
            }
        }
        share.course = courses;
    }
}

/// Some particles of a batch, a bit for each.
type Set = u128;
const _: () = assert!(BATCH <= Set::BITS as usize);

/// Consecutive particles, on the assumption that each chord stays in its cell. Each stage is a
/// short loop of its own, which the processor overlaps better than one long one.
struct Batch<const D: usize> {
    rows: Integers,
    /// The chord without the mesh's field, and with it.
    free: Columns<D>,
    delta: Columns<D>,
    field: Columns<D>,
}

impl<const D: usize> Batch<D> {
    const EMPTY: Self = Self {
        rows: Integers::ZERO,
        free: Columns::ZERO,
        delta: Columns::ZERO,
        field: Columns::ZERO,
    };

    /// Deposits the chords that settle within their cell, and returns the other plain particles.
    #[inline(always)]
    fn push<L: Lanes>(
        &mut self,
        scene: &Scene,
        mut window: Window<D>,
        courses: &[Course],
        moments: &mut Moments,
    ) -> Set {
        self.aim::<L>(scene, &window);
        for pass in 0..scene.picard.batch_passes(&scene.response) {
            if pass > 0 {
                self.aim_again::<L>(scene, &mut window);
            }
            self.gather::<L>(scene, &window);
        }
        let waiting = self.correct::<L>(scene, &mut window, courses);
        self.deposit::<L>(scene, &window, moments);
        waiting
    }

    /// For the last few particles, which fill no vector. They must make the same iterations as the
    /// rest, or a slow one's substeps would depend on the ranks, the threads and the vector width.
    #[inline(never)]
    fn push_singly(
        &mut self,
        scene: &Scene,
        window: Window<D>,
        courses: &[Course],
        moments: &mut Moments,
    ) -> Set {
        self.push::<f64>(scene, window, courses, moments)
    }

    /// Guesses each chord from the particle's mean field in the last evaluation.
    #[inline(always)]
    fn aim<L: Lanes>(&mut self, scene: &Scene, window: &Window<D>) {
        each_vector!(L, window.weight.len(), |at| {
            let free = scene.response.free_chord::<L, D>(load(&window.velocity, at));
            self.rows.put(at, scene.arena.row(window.place::<L>(at).cell));
            self.free.put(at, free);
            self.delta.put(at, scene.response.bent(free, load(&window.field, at)));
        });
    }

    #[inline(always)]
    fn aim_again<L: Lanes>(&mut self, scene: &Scene, window: &mut Window<D>) {
        each_vector!(L, window.weight.len(), |at| {
            store::<L, D>(&mut window.field, at, self.field.get(at));
            self.delta.put::<L>(at, scene.response.bent(self.free.get(at), self.field.get(at)));
        });
    }

    /// The mean field on each guess that stays in its cell. The others keep their old one.
    #[inline(always)]
    fn gather<L: Lanes>(&mut self, scene: &Scene, window: &Window<D>) {
        each_vector!(L, window.weight.len(), |at| {
            if at % 8 == 0 {
                window.prefetch(2 * BATCH + at);
            }
            let guess =
                Segment::<L, D> { start: load(&window.offset, at), delta: self.delta.get(at) };
            let field = guess.field(&scene.table.polynomial::<L, D>(self.rows.get::<L>(at)));
            self.field.put(at, select(guess.stays_in_cell(), field, load(&window.field, at)));
        });
    }

    /// Ends the Picard iteration. Zeroes the chords that it has not settled, and returns them.
    #[inline(always)]
    fn correct<L: Lanes>(
        &mut self,
        scene: &Scene,
        window: &mut Window<D>,
        courses: &[Course],
    ) -> Set {
        let mut waiting = [0_u64; 2];
        each_vector!(L, window.weight.len(), |at| {
            let guess =
                Segment::<L, D> { start: load(&window.offset, at), delta: self.delta.get(at) };
            let chord = Segment {
                delta: scene.response.bent(self.free.get(at), self.field.get(at)),
                ..guess
            };
            let plain = plain::<L>(courses, at);
            let close = distance(chord.delta, guess.delta).le(L::splat(scene.final_change));
            let settled = plain & guess.stays_in_cell() & chord.stays_in_cell() & close;
            store::<L, D>(&mut window.field, at, self.field.get(at));
            self.delta.put(at, or_zero(chord.delta, settled));
            waiting[at / 64] |= u64::from((plain & !settled).bits()) << (at % 64);
        });
        Set::from(waiting[0]) | Set::from(waiting[1]) << 64
    }

    #[inline(always)]
    fn deposit<L: Lanes>(&self, scene: &Scene, window: &Window<D>, moments: &mut Moments) {
        each_vector!(L, window.weight.len(), |at| {
            let chord =
                Segment::<L, D> { start: load(&window.offset, at), delta: self.delta.get(at) };
            let current = chord.current(L::load(window.weight, at).scaled(scene.unit_charge));
            moments.add::<L, D>(Deposit::Current, self.rows.get::<L>(at), &current);
        });
    }
}

/// Chords of any length under Picard iteration. New ones join as others converge.
struct Trials<const D: usize> {
    chords: Chords<D>,
    /// Those from here on have only their `index` so far.
    aimed: usize,
    /// In the share.
    index: Column,
    cell: Columns<D>,
    free: Columns<D>,
    iterations: Column,
    /// How far the last iteration moved its end.
    change: Column,
    mean: Columns<D>,
    indices: Integers,
    converged: Chords<D>,
    walker: Walker<D>,
}

impl<const D: usize> Trials<D> {
    const EMPTY: Self = Self {
        chords: Chords::EMPTY,
        aimed: 0,
        index: Column::ZERO,
        cell: Columns::ZERO,
        free: Columns::ZERO,
        iterations: Column::ZERO,
        change: Column::ZERO,
        mean: Columns::ZERO,
        indices: Integers::ZERO,
        converged: Chords::EMPTY,
        walker: Walker::EMPTY,
    };

    /// Takes in as many of `waiting`, counted from `first`, as there is room for. Returns the rest.
    #[inline(always)]
    fn board(&mut self, mut waiting: Set, first: usize) -> Set {
        let mut len = self.chords.len;
        while waiting != 0 && len < BATCH {
            self.indices.0[len] = (first + waiting.trailing_zeros() as usize) as i32;
            (len, waiting) = (len + 1, waiting & (waiting - 1));
        }
        self.chords.len = len;
        waiting
    }

    /// Fetches the particles that have just boarded, and guesses their chords.
    #[inline(always)]
    fn aim<L: Lanes>(&mut self, scene: &Scene, window: &Window<D>) {
        let (len, mut at) = (self.chords.len.min(BATCH), self.aimed);
        let last = self.indices.0[len.max(1) - 1];
        self.indices.0[len..][..L::WIDTH].fill(if at < len { last } else { 0 });
        while at < len {
            let indices = self.indices.get::<L>(at);
            let (mut place, mut velocity, mut field) = (
                Place { cell: [L::zero(); D], offset: [L::zero(); D] },
                [L::zero(); 3],
                [L::zero(); D],
            );
            unroll!(for a in 0..D {
                place.cell[a] = pick(window.cell[a], indices);
                place.offset[a] = pick(window.offset[a], indices);
                field[a] = pick(window.field[a], indices);
            });
            unroll!(for a in 0..3 {
                velocity[a] = pick(window.velocity[a], indices);
            });
            let free = scene.response.free_chord(velocity);
            let delta = scene.arena.clamped(&place, scene.response.bent(free, field));
            let load = pick::<L, f64>(window.weight, indices).scaled(scene.unit_charge);
            self.chords.put(
                at,
                Chord { row: scene.arena.row(place.cell), start: place.offset, delta, load },
            );
            self.index.put(at, L::load_integers(indices, 0));
            self.cell.put(at, place.cell);
            self.free.put(at, free);
            self.iterations.put(at, L::zero());
            self.change.put(at, L::zero());
            at += L::WIDTH;
        }
        self.chords.close::<L>(len);
    }

    /// One Picard iteration of every chord. Those that converge deposit and leave.
    #[inline(always)]
    fn iterate<L: Lanes>(
        &mut self,
        scene: &Scene,
        share: &mut Share,
        courses: &mut [Course],
        moments: &mut Moments,
    ) {
        let window = share.window::<D>(0..share.len());
        self.aim::<L>(scene, &window);
        self.walker.gather::<L>(&self.chords, scene.table, &scene.arena, &mut self.mean);
        let (mut kept, mut converged, len) = (0, 0, self.chords.len.min(BATCH));
        each_vector!(L, len, |at| {
            let (guess, cell, free) =
                (self.chords.get::<L>(at), self.cell.get(at), self.free.get(at));
            let chord = Chord { delta: scene.response.bent(free, self.mean.get(at)), ..guess };
            let (index, iterations) =
                (self.index.get::<L>(at), self.iterations.get::<L>(at) + L::splat(1.0));
            let live = L::counting_from(at).lt(L::splat(len as i32 as f64));
            let fits = live & scene.arena.fits(&Place { cell, offset: chord.start }, chord.delta);
            let change = distance(chord.delta, guess.delta);
            let done = fits & scene.converged(change, self.change.get(at));
            let again = fits & !done & iterations.lt(L::splat(MAX_ITERATIONS));
            self.indices.put(at, index);
            for lane in (live & !done & !again).lanes() {
                courses[self.indices.0[at + lane] as usize].marks |= Course::SUBSTEPPED;
            }
            self.converged.put_some(converged, done, chord);
            converged += done.count();
            let place = usize::min(kept, BATCH);
            self.chords.put_some(place, again, chord);
            self.cell.put(place, compress(cell, again));
            self.free.put(place, compress(free, again));
            self.index.put(place, index.compress(again));
            self.iterations.put(place, iterations.compress(again));
            self.change.put(place, change.compress(again));
            kept += again.count();
        });
        for at in 0..len {
            unroll!(for a in 0..D {
                window.field[a][self.indices.0[at] as usize] = self.mean.0[a].0[at];
            });
        }
        (self.chords.len, self.aimed) = (kept, kept);
        self.converged.close::<L>(converged);
        self.walker.deposit::<L>(&mut self.converged, moments, &scene.arena);
    }
}
