//! Substeps in place of those that do not fit: ones that end on a wall, or shorter ones.

use super::Pool;
use crate::orbit::arena::Place;
use crate::orbit::columns::{each_vector, pick};
use crate::orbit::course::Course;
use crate::orbit::scene::Scene;
use crate::orbit::walls::{Start, Substep};
use crate::simd::Lanes;

/// The highest level that accuracy at a wall may ask for.
const MAX_WALL_LEVEL: u8 = 12;

/// Bounces within one substep, after which a particle slides along the wall.
const MAX_BOUNCES: u32 = 8;

impl<const D: usize> Pool<D> {
    /// Finds substeps that fit for the flagged flights.
    #[inline(always)]
    pub(super) fn divert<L: Lanes>(&mut self, scene: &Scene) {
        while let Some(&last) = self.flagged.last() {
            let len = self.flagged.len();
            for (diverted, slot) in self.diverted.0.iter_mut().zip(self.flagged.drain(..)) {
                *diverted = slot as i32;
            }
            self.diverted.0[len..][..L::WIDTH].fill(last as i32);
            each_vector!(L, len, |at| {
                let slots = self.diverted.get::<L>(at);
                let offset = self.chords.start.pick(slots);
                let start = Start::<L, D> {
                    place: Place { cell: self.cell.pick(slots), offset },
                    velocity: self.velocity.pick(slots),
                    field: self.field.pick(slots),
                };
                let slide = L::from_fn(|lane| self.slides(slots[lane] as usize).into());
                let (span, slide) = (pick(&self.next.span.0, slots), L::zero().lt(slide));
                self.detours.put(at, start.substep(&scene.arena, &scene.motion, span, slide));
            });
            self.review_detours(scene, len);
        }
    }

    /// Whether a flight has bounced so often in this substep that it slides along the wall.
    #[inline]
    fn slides(&self, slot: usize) -> bool {
        let (bounces, until) = self.flights[slot].bounces;
        bounces >= MAX_BOUNCES && until == self.level_end.0[slot]
    }

    /// Accepts the first `len` detours, or else raises their levels and flags them again.
    fn review_detours(&mut self, scene: &Scene, len: usize) {
        for at in 0..len {
            let (slot, substep) = (self.diverted.0[at] as usize, self.detours.get(at));
            let level = self.level_needed(scene, slot, &substep);
            if level == self.flights[slot].flight.course.level {
                self.next.put(slot, substep);
                continue;
            }
            self.set_level(slot, level);
            if self.flights[slot].lost {
                self.halt(slot);
            } else {
                self.next.span.put(slot, self.full_span::<f64>(slot));
                self.flagged.push(slot);
            }
        }
    }

    fn level_needed(&mut self, scene: &Scene, slot: usize, substep: &Substep<f64, D>) -> u8 {
        let (start, course) = (self.start(slot), &mut self.flights[slot].flight.course);
        if !scene.arena.fits(&start.place, substep.chord) {
            return course.level + 1;
        }
        if substep.side().is_some() && !course.has(Course::MET_WALL) {
            course.marks |= Course::MET_WALL;
            if !scene.picard.holding {
                let accurate = start.accurate_level(scene, substep, self.next.span.0[slot]);
                return course.level.max(accurate.min(MAX_WALL_LEVEL));
            }
        }
        course.level
    }

    /// Ends a lost flight where it stands.
    fn halt(&mut self, slot: usize) {
        self.chords.delta.put(slot, [0.0; D]);
        self.time.put(slot, 1.0);
        self.level_end.put(slot, 1.0);
        let mid_velocity = self.velocity.get(slot);
        self.next.put(slot, Substep { span: 0.0, mid_velocity, chord: [0.0; D], contact: 0.0 });
    }
}
