//! Gyro-circles that dip into an absorbing wall, where long chords could miss the contact.
//!
//! Such a particle resolves one turn: the first of the step if its circle dips in already, and the
//! last if it drifts in on the way. Either way it is lost within the right step.

use std::f64::consts::TAU;

use super::arena::{Arena, Place};
use super::course::{Births, Course};
use super::motion::Motion;
use super::share::{Share, Window, load};
use crate::simd::{Kernel, Lanes, Mask, unroll};

/// The angle of gyration in a substep that looks for the wall, in radians.
pub const GRAZING_ANGLE: f64 = 0.5;

/// One turn and a little more, in steps. It finds the wall if the particle can reach it.
pub fn search_time(motion: &Motion) -> f64 {
    1.1 * TAU / motion.gyration()
}

/// Marks the courses of a share's grazing particles.
pub struct MarkGrazing<'a> {
    pub arena: Arena,
    pub motion: Motion,
    pub share: Share<'a>,
    pub births: Births<'a>,
}

impl Kernel for MarkGrazing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) {
        let Self { arena, motion, mut share, births } = self;
        let (first, courses) = (share.first, std::mem::take(&mut share.course));
        let whole = births.first.saturating_sub(first).min(courses.len()) / L::WIDTH * L::WIDTH;
        let window = share.window::<D>(0..courses.len());
        for p in (0..whole).step_by(L::WIDTH) {
            mark(&arena, &motion, &window, p, L::splat(1.0), courses);
        }
        for p in whole..courses.len() {
            mark(&arena, &motion, &window, p, 1.0 - births.time(first + p), courses);
        }
    }
}

/// Tests the particles from `p` on where they stand, and after `span` steps in their last field.
#[inline(always)]
fn mark<L: Lanes, const D: usize>(
    arena: &Arena,
    motion: &Motion,
    window: &Window<D>,
    p: usize,
    span: L,
    courses: &mut [Course],
) {
    let (mut place, field) = (window.place::<L>(p), load(&window.field, p));
    let mut velocity = load(&window.velocity, p);
    for lane in dips(arena, motion, &place, velocity, field).lanes() {
        courses[p + lane].marks |= Course::SUBSTEPPED | Course::GRAZES_AT_START;
    }
    let middle = motion.mid_velocity(velocity, field, span);
    let chord = motion.chord(middle, span);
    // A chord that ends beyond the wall finds it without help.
    let stays_inside = arena.ends_inside_walls(&place, chord);
    unroll!(for a in 0..D {
        place.offset[a] = place.offset[a] + chord[a];
    });
    unroll!(for a in 0..3 {
        velocity[a] = middle[a] + (middle[a] - velocity[a]);
    });
    for lane in (stays_inside & dips(arena, motion, &place, velocity, field)).lanes() {
        courses[p + lane].marks |= Course::SUBSTEPPED | Course::GRAZES_AT_END;
    }
}

#[inline(always)]
fn dips<L: Lanes, const D: usize>(
    arena: &Arena,
    motion: &Motion,
    place: &Place<L, D>,
    velocity: [L; 3],
    field: [L; D],
) -> L::Mask {
    let (centre, reach_squared) = motion.gyro_circle(velocity, field);
    let mut dips = L::zero().lt(L::zero());
    unroll!(for a in 0..D {
        let [lower, upper] = arena.walls(place, a);
        let gaps = [centre[a] - lower, upper - centre[a]];
        unroll!(for end in 0..2 {
            if arena.absorbing[2 * a + end] {
                dips = dips | (gaps[end] * gaps[end].abs()).lt(reach_squared[a]);
            }
        });
    });
    dips
}
