//! Substeps that end on a wall, and how short substeps near a wall must be.

use super::arena::{Arena, Place};
use super::motion::{Motion, cross, dot, invert, norm};
use super::scene::Scene;

/// One particle at the start of a substep, with its latest mean field.
#[derive(Clone, Copy)]
pub struct Start<const D: usize> {
    pub place: Place<f64, D>,
    pub velocity: [f64; 3],
    pub field: [f64; D],
}

/// A substep that stays inside the walls.
#[derive(Clone, Copy)]
pub struct Substep<const D: usize> {
    pub span: f64,
    pub mid_velocity: [f64; 3],
    pub chord: [f64; D],
    /// The side that it ends on.
    pub contact: Option<usize>,
}

/// The equation of motion with the mean field frozen.
#[derive(Clone, Copy)]
struct Arc {
    velocity: [f64; 3],
    kick: [f64; 3],
    rotation: [f64; 3],
}

impl Arc {
    fn mid_velocity(&self, span: f64) -> [f64; 3] {
        let kicked = [0, 1, 2].map(|a| self.velocity[a] + span * self.kick[a]);
        invert(kicked, self.rotation.map(|angle| angle * span))
    }

    /// Stops all motion along `axis`. The wall's force does no work, so energy is conserved.
    fn pin(&mut self, axis: usize) {
        (self.velocity[axis], self.kick[axis]) = (0.0, 0.0);
        self.rotation = [0, 1, 2].map(|a| if a == axis { self.rotation[a] } else { 0.0 });
    }

    /// The span, below `limit`, after which the particle has moved by `gap` along `axis` with its
    /// sign `outward`. It is further than that at `limit`. `gap` is in units of speed × steps.
    fn time_to(&self, axis: usize, outward: f64, gap: f64, limit: f64) -> f64 {
        let Self { velocity, kick, rotation } = *self;
        // The mid velocity is a cubic in the span, over 1 + Ω² span².
        let cubic = [
            velocity[axis],
            kick[axis] + cross(velocity, rotation)[axis],
            cross(kick, rotation)[axis] + dot(velocity, rotation) * rotation[axis],
            dot(kick, rotation) * rotation[axis],
        ];
        let [c0, c1, c2, c3] = cubic.map(|c| c * outward);
        if gap > 0.0 {
            bracketed_root([-gap, c0, c1 - gap * dot(rotation, rotation), c2, c3], limit)
        } else if c0 < 0.0 {
            // It has just left this wall: the root at zero is divided out.
            bracketed_root([c0, c1, c2, c3, 0.0], limit)
        } else {
            0.0
        }
    }
}

/// A root of a quartic that is negative at 0 and positive at `limit`: Newton's method, bisecting
/// whenever it would leave the bracket.
fn bracketed_root(coefficients: [f64; 5], limit: f64) -> f64 {
    let evaluate = |x: f64| {
        let horner = |(value, slope), c: &f64| (value * x + c, slope * x + value);
        coefficients.iter().rev().fold((0.0, 0.0), horner)
    };
    let (mut low, mut high) = (0.0, limit);
    let mut x = (limit * coefficients[0] / (coefficients[0] - evaluate(limit).0)).min(limit);
    for _ in 0..200 {
        let (value, slope) = evaluate(x);
        *(if value < 0.0 { &mut low } else { &mut high }) = x;
        let newton = x - value / slope;
        if (newton - x).abs() <= 1e-9 * x || high - low <= f64::EPSILON * high {
            return newton.max(low).min(high);
        }
        x = if low < newton && newton < high { newton } else { 0.5 * (low + high) };
    }
    x
}

impl<const D: usize> Start<D> {
    /// The substep of `span` steps, cut short if it meets a wall. With `slide`, a particle that
    /// is pressed against a wall slides along it instead of bouncing without end.
    pub fn substep(&self, arena: &Arena, motion: &Motion, span: f64, slide: bool) -> Substep<D> {
        let kick = motion.half_kick(self.field);
        let mut arc = Arc { velocity: self.velocity, kick, rotation: motion.rotation };
        let (mut substep_span, mut contact) = (span, None);
        // Each pass pins an axis or finds an earlier contact; a few suffice even in a corner.
        for _ in 0..4 * D {
            let chord = motion.chord::<f64, D>(arc.mid_velocity(substep_span), substep_span);
            let Some((side, gap)) = self.wall_crossed(arena, chord, contact) else { break };
            let (axis, outward) = (side / 2, [-1.0, 1.0][side % 2]);
            if slide && gap == 0.0 && !arena.absorbing[side] {
                arc.pin(axis);
                (substep_span, contact) = (span, None);
            } else {
                substep_span = arc.time_to(axis, outward, gap / motion.pace[axis], substep_span);
                contact = Some(side);
            }
        }
        let mid_velocity = arc.mid_velocity(substep_span);
        let mut chord = motion.chord::<f64, D>(mid_velocity, substep_span);
        for a in (0..D).filter(|&a| arena.walled[a]) {
            let walls = arena.walls(&self.place, a);
            chord[a] = match contact {
                Some(side) if side / 2 == a => walls[side % 2],
                _ => chord[a].clamp(walls[0], walls[1]),
            };
        }
        Substep { span: substep_span, mid_velocity, chord, contact }
    }

    /// A side other than `met` that `chord` ends beyond, with the distance to it.
    fn wall_crossed(
        &self,
        arena: &Arena,
        chord: [f64; D],
        met: Option<usize>,
    ) -> Option<(usize, f64)> {
        (0..2 * D).filter(|&side| arena.walled[side / 2] && Some(side) != met).find_map(|side| {
            let (wall, outward) =
                (arena.walls(&self.place, side / 2)[side % 2], [-1.0, 1.0][side % 2]);
            (chord[side / 2] * outward > wall * outward).then_some((side, wall.abs()))
        })
    }

    /// The level at which the truncation error |da/dτ| Δτ³/12 meets the tolerance. Gyration counts
    /// only across a reflecting wall: elsewhere the scheme is right without resolving it.
    pub fn accurate_level(&self, scene: &Scene, substep: &Substep<D>, span: f64) -> u8 {
        let Scene { arena, motion, table, .. } = scene;
        let drift = motion.chord::<f64, D>(substep.mid_velocity, 1.0);
        let electric_jerk = |row: f64, offset: [f64; D]| {
            let change = table.rate_of_change(row, offset, drift);
            let kick = [0, 1, 2].map(|a| change.get(a).map_or(0.0, |e| 2.0 * e * motion.kick[a]));
            norm(motion.chord(invert(kick, motion.rotation.map(|angle| angle * span)), 1.0))
        };
        let mut jerk = electric_jerk(arena.row(self.place.cell), self.place.offset);
        if let Some(side) = substep.contact {
            let end = arena.end(self.place, substep.chord);
            if arena.fits(&self.place, substep.chord) {
                // Unwrapped, as the table holds the cells around this rank's own.
                let cell: [f64; D] = std::array::from_fn(|a| {
                    (self.place.cell[a] + self.place.offset[a] + substep.chord[a] - end.offset[a])
                        .round()
                });
                jerk = jerk.max(electric_jerk(arena.row(cell), end.offset));
            }
            if !arena.absorbing[side] && motion.gyration() > 0.0 {
                let (_, reach_squared) = motion.gyro_circle(self.velocity, self.field);
                jerk += reach_squared[side / 2].sqrt() * motion.gyration().powi(3);
            }
        }
        ((jerk / (12.0 * scene.substep_tolerance)).log2() / 3.0).ceil() as u8
    }
}
