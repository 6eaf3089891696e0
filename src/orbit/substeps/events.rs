//! What happens to one flight at a time: boarding, walls, refinement, and leaving the pool.

use std::array::from_fn;

use super::Pool;
use crate::orbit::columns::BATCH;
use crate::orbit::course::{Course, Flight, Logbook, MAX_LEVEL};
use crate::orbit::scene::Scene;
use crate::orbit::walls::{Start, Substep};

/// The part of a flight that the columns do not hold.
pub struct Record {
    pub flight: Flight,
    /// Bounces so far in the substep that ends at the given time.
    pub bounces: (u32, f64),
    pub lost: bool,
}

impl<const D: usize> Pool<D> {
    /// Fills the free slots. Returns the number in use.
    pub(super) fn board(
        &mut self,
        scene: &Scene,
        waiting: &mut impl Iterator<Item = Flight>,
    ) -> usize {
        for flight in waiting.take(BATCH - self.flights.len()) {
            let (slot, particle) = (self.flights.len(), &flight.particle);
            self.cell.put(slot, from_fn(|a| f64::from(particle.cell[a])));
            self.chords.start.put(slot, from_fn(|a| particle.offset[a]));
            self.chords.load.put(slot, particle.weight * scene.unit_charge);
            self.velocity.put(slot, particle.velocity);
            self.field.put(slot, from_fn(|a| particle.field[a]));
            self.first_field.put(slot, from_fn(|a| flight.first_field[a]));
            self.work.put(slot, flight.work);
            self.substeps.put(slot, flight.substeps);
            self.time.put(slot, flight.time);
            self.unresolved.put(slot, flight.unresolved);
            self.flights.push(Record { flight, bounces: (0, 0.0), lost: false });
            self.set_level(slot, flight.course.level);
            self.restart(scene, slot);
        }
        self.flights.len()
    }

    pub(super) fn set_level(&mut self, slot: usize, level: u8) {
        let record = &mut self.flights[slot];
        record.lost |= level > MAX_LEVEL;
        record.flight.course.level = level.min(MAX_LEVEL);
        let span = record.flight.course.span();
        self.level_span.put(slot, span);
        self.level_end.put(slot, f64::from((self.time.0[slot] / span) as u32 + 1) * span);
        self.change.put(slot, 0.0);
        self.allowed_change.put(slot, f64::MAX);
    }

    /// Starts the Picard iteration of a substep afresh.
    fn restart(&mut self, scene: &Scene, slot: usize) {
        let (row, delta) = (scene.arena.row(self.cell.get::<f64>(slot)), self.guess(scene, slot));
        self.chords.row.put(slot, row);
        self.chords.delta.put::<f64>(slot, delta);
    }

    pub(super) fn start(&self, slot: usize) -> Start<f64, D> {
        Start {
            place: self.place(slot),
            velocity: self.velocity.get(slot),
            field: self.field.get(slot),
        }
    }

    /// Deals with the flights that a round has flagged.
    pub(super) fn attend(&mut self, scene: &Scene, log: &mut Logbook) {
        // From the back, as the last flight moves into a slot that falls free.
        while let Some(slot) = self.flagged.pop() {
            if self.settled.0[slot] == 0.0 {
                self.refine(scene, slot);
            } else if let Some(side) = self.next.get(slot).side() {
                self.touch(scene, slot, side);
                if scene.arena.absorbing[side] {
                    log.absorbed.push((self.release(slot), side));
                    continue;
                }
            }
            if self.flights[slot].lost {
                self.release(slot);
                log.lost += 1;
            } else if self.time.0[slot] >= 1.0 {
                log.landed.push(self.release(slot));
            } else if !scene.arena.owns(self.cell.get::<f64>(slot)) {
                log.departed.push(self.release(slot));
            }
        }
    }

    /// Shortens a substep that converges slowly.
    fn refine(&mut self, scene: &Scene, slot: usize) {
        let (substep, level) = (
            Substep { contact: 0.0, ..self.next.get(slot) },
            self.flights[slot].flight.course.level,
        );
        let accurate = self.start(slot).accurate_level(scene, &substep, substep.span);
        self.flights[slot].flight.course.marks |= Course::SLOW;
        // The estimate comes from an iterate that may be far off, so it is not followed far.
        self.set_level(slot, accurate.clamp(level + 1, level + 2));
        self.restart(scene, slot);
    }

    /// Puts a flight exactly on the wall it has reached, and turns it back from a reflecting one.
    fn touch(&mut self, scene: &Scene, slot: usize, side: usize) {
        let (axis, outward) = (side / 2, [-1.0, 1.0][side % 2]);
        self.cell.0[axis].put(slot, [0.0, scene.arena.cells[axis] - 1.0][side % 2]);
        self.chords.start.0[axis].put(slot, 0.5 * outward);
        let (record, level_end) = (&mut self.flights[slot], self.level_end.0[slot]);
        let earlier = if record.bounces.1 == level_end { record.bounces.0 } else { 0 };
        record.bounces = (earlier + 1, level_end);
        // No orbit that the step can follow bounces this often.
        record.lost |= earlier > 100_000;
        let speed = self.velocity.0[axis].0[slot].abs();
        self.velocity.0[axis].put(slot, -outward * speed);
        self.restart(scene, slot);
    }

    /// Takes a flight out of the pool.
    fn release(&mut self, slot: usize) -> Flight {
        let mut flight = self.flights.swap_remove(slot).flight;
        let start = self.start(slot);
        for a in 0..D {
            flight.particle.cell[a] = start.place.cell[a] as i32;
            flight.particle.offset[a] = start.place.offset[a];
            flight.particle.field[a] = start.field[a];
            flight.first_field[a] = self.first_field.0[a].0[slot];
        }
        flight.particle.velocity = start.velocity;
        flight.time = self.time.0[slot];
        flight.work = self.work.0[slot];
        flight.substeps = self.substeps.0[slot];

        let last = self.flights.len();
        self.chords.put(slot, self.chords.get::<f64>(last));
        let vectors = [
            &mut self.cell.0[..],
            &mut self.velocity.0,
            &mut self.field.0,
            &mut self.first_field.0,
            &mut self.unresolved.0,
        ];
        let scalars = [
            &mut self.work,
            &mut self.substeps,
            &mut self.time,
            &mut self.level_span,
            &mut self.level_end,
            &mut self.change,
            &mut self.allowed_change,
        ];
        vectors.into_iter().flatten().for_each(|column| column.0[slot] = column.0[last]);
        scalars.into_iter().for_each(|column| column.0[slot] = column.0[last]);
        flight
    }
}
