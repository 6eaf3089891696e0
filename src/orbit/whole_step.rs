//! Particles that take the step in one chord, as nearly all do.
//!
//! A trial push stores only each particle's mean field, from which [`Land`] later finds its new
//! state. A particle that meets a wall, goes too far or converges slowly is marked for substeps.

use super::arena::{Arena, Place};
use super::chords::{
    BATCH, Chords, Column, Columns, Walker, compress, distance, each_vector, select,
};
use super::course::Course;
use super::motion::{Motion, dot, splat};
use super::scene::Scene;
use super::segment::Segment;
use super::share::{Share, load, store};
use super::tally::Moments;
use crate::simd::{Kernel, Lanes, Mask, unroll};

/// Iterations after which a particle is left to the substep mover, which judges its convergence.
const MAX_ITERATIONS: usize = 8;

/// Pushes a share's plain particles through the step and deposits their current.
pub struct Push<'a, 'b> {
    pub scene: &'a Scene<'a>,
    pub share: &'a mut Share<'b>,
    pub moments: Moments<'a>,
}

impl Kernel for Push<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(mut self) {
        let (scene, share) = (*self.scene, self.share);
        let (mut batch, mut unsettled) = (Trials::<D>::EMPTY, Trials::<D>::EMPTY);
        let (mut walker, mut mean) = (Walker::<D>::EMPTY, Columns::<D>::ZERO);
        for first in (0..share.len()).step_by(BATCH) {
            batch.aim::<L>(&scene, share, first);
            walker.gather::<L>(&batch.chords, scene.table, &scene.arena, &mut mean);
            batch.correct::<L>(&scene, share, first, &mean, &mut unsettled);
            for iteration in 2..=MAX_ITERATIONS {
                if unsettled.chords.len == 0 {
                    break;
                }
                walker.gather::<L>(&unsettled.chords, scene.table, &scene.arena, &mut mean);
                unsettled.correct_again::<L>(&scene, share, first, &mean, &mut batch, iteration);
            }
            Walker::deposit::<L>(&mut batch.chords, &mut self.moments, &scene.arena);
        }
    }
}

/// Chords under Picard iteration. In the batch, a chord's load is its charge; among the
/// unsettled ones, its place in the batch.
struct Trials<const D: usize> {
    chords: Chords<D>,
    cell: Columns<D>,
    /// The chord without the mesh's field.
    free: Columns<D>,
    /// Positive for plain particles.
    plain: Column,
}

/// The outcome of one Picard iteration.
struct Verdict<L: Lanes, const D: usize> {
    chord: Segment<L, D>,
    fits: L::Mask,
    moved: L::Mask,
}

impl<const D: usize> Trials<D> {
    const EMPTY: Self = Self {
        chords: Chords::EMPTY,
        cell: Columns::ZERO,
        free: Columns::ZERO,
        plain: Column::ZERO,
    };

    /// Guesses each chord from the particle's mean field in the last evaluation.
    #[inline(always)]
    fn aim<L: Lanes>(&mut self, scene: &Scene, share: &Share, first: usize) {
        let len = BATCH.min(share.len() - first);
        each_vector!(L, len, |at| {
            let place = share.place::<L, D>(first + at);
            let free = scene.response.free_chord(load(&share.velocity, first + at));
            let guess = scene.response.bent(free, load(&share.field, first + at));
            let plain = share.plain::<L>(first + at);
            let delta = select(plain, scene.arena.clamped(&place, guess), [L::zero(); D]);
            let charge = L::load_padded(share.weight, first + at).scaled(scene.unit_charge);
            let chord = Segment { row: scene.arena.row(place.cell), start: place.offset, delta };
            self.chords.put(at, chord, charge);
            self.cell.put(at, place.cell);
            self.free.put(at, free);
            self.plain.put(at, L::select(plain, L::splat(1.0), L::zero()));
        });
        self.chords.close::<L>(len);
    }

    #[inline(always)]
    fn judge<L: Lanes>(&self, scene: &Scene, at: usize, field: [L; D]) -> Verdict<L, D> {
        let old = self.chords.get::<L>(at);
        let delta = scene.response.bent(self.free.get(at), field);
        Verdict {
            chord: Segment { delta, ..old },
            fits: scene.arena.fits(&Place { cell: self.cell.get(at), offset: old.start }, delta),
            moved: L::splat(scene.final_change).lt(distance(delta, old.delta)),
        }
    }

    #[inline(always)]
    fn keep<L: Lanes>(
        &mut self,
        at: usize,
        mask: L::Mask,
        chord: Segment<L, D>,
        owner: L,
        [cell, free]: [[L; D]; 2],
    ) {
        self.chords.put_some(at, mask, chord, owner);
        self.cell.put(at, compress(cell, mask));
        self.free.put(at, compress(free, mask));
    }

    /// Ends the first iteration of the batch, and collects the chords that need another.
    #[inline(always)]
    fn correct<L: Lanes>(
        &mut self,
        scene: &Scene,
        share: &mut Share,
        first: usize,
        mean: &Columns<D>,
        unsettled: &mut Self,
    ) {
        let mut kept = 0;
        each_vector!(L, self.chords.len, |at| {
            let (field, plain) = (mean.get::<L>(at), L::zero().lt(self.plain.get(at)));
            let Verdict { chord, fits, moved } = self.judge(scene, at, field);
            let good = plain & fits;
            if (!good).any() {
                for lane in (plain & !fits).lanes() {
                    share.course[first + at + lane].marks |= Course::SUBSTEPPED;
                }
                let field = select(good, field, load(&share.field, first + at));
                store(&mut share.field, first + at, field);
                self.chords.delta.put(at, select(good, chord.delta, [L::zero(); D]));
            } else {
                store(&mut share.field, first + at, field);
                self.chords.delta.put(at, chord.delta);
            }
            let again = good & moved;
            if again.any() {
                let rest = [self.cell.get(at), self.free.get(at)];
                unsettled.keep(kept, again, chord, L::counting_from(at), rest);
                kept += again.count();
            }
        });
        unsettled.chords.close::<L>(kept);
    }

    /// Ends a later iteration, and writes the chords that are done back to the batch.
    #[inline(always)]
    fn correct_again<L: Lanes>(
        &mut self,
        scene: &Scene,
        share: &mut Share,
        first: usize,
        mean: &Columns<D>,
        batch: &mut Self,
        iteration: usize,
    ) {
        let (mut kept, len) = (0, L::splat(self.chords.len as f64));
        each_vector!(L, self.chords.len, |at| {
            let (field, owner) = (mean.get::<L>(at), self.chords.load.get::<L>(at));
            let Verdict { chord, fits, moved } = self.judge(scene, at, field);
            let (live, owners) = (L::counting_from(at).lt(len), owner.indices());
            let good = if iteration < MAX_ITERATIONS { fits } else { fits & !moved };
            unroll!(for a in 0..D {
                let (field, delta) = (field[a].to_array(), chord.delta[a].to_array());
                for lane in (live & good).lanes() {
                    share.field[a][first + owners[lane] as usize] = field[lane];
                    batch.chords.delta.0[a].0[owners[lane] as usize] = delta[lane];
                }
            });
            for lane in (live & !good).lanes() {
                share.course[first + owners[lane] as usize].marks |= Course::SUBSTEPPED;
                batch.chords.delta.put(owners[lane] as usize, [0.0; D]);
            }
            let again = live & good & moved;
            self.keep(kept, again, chord, owner, [self.cell.get(at), self.free.get(at)]);
            kept += again.count();
        });
        self.chords.close::<L>(kept);
    }
}

/// Moves a share's plain particles to the end of the accepted step.
pub struct Land<'a, 'b> {
    pub arena: Arena,
    pub motion: Motion,
    pub share: &'a mut Share<'b>,
    /// Collects the indices of those that end in another rank's cells.
    pub leavers: &'a mut Vec<usize>,
}

impl Kernel for Land<'_, '_> {
    /// The work of the applied field.
    type Output = f64;

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) -> f64 {
        let Self { arena, motion, share, leavers } = self;
        let (response, mut work) = (motion.response(), L::zero());
        for p in (0..share.len()).step_by(L::WIDTH) {
            let (plain, field) = (share.plain::<L>(p), load::<L, D>(&share.field, p));
            let mut velocity = load(&share.velocity, p);
            let chord = response.bent(response.free_chord(velocity), field);
            let end = arena.end(share.place(p), select(plain, chord, [L::zero(); D]));
            let middle = motion.mid_velocity(velocity, field, L::splat(1.0));
            let weight = L::select(plain, L::load_padded(share.weight, p), L::zero());
            work = weight.mul_add(dot(middle, splat(motion.applied_work)), work);
            unroll!(for a in 0..3 {
                velocity[a] = middle[a] + (middle[a] - velocity[a]);
            });
            unroll!(for a in 0..D {
                end.cell[a].store_integers_clipped(share.cell[a], p);
            });
            store(&mut share.offset, p, end.offset);
            store(&mut share.velocity, p, velocity);
            for lane in (plain & !arena.owns(end.cell)).lanes() {
                leavers.push(share.first + p + lane);
            }
        }
        work.sum()
    }
}
