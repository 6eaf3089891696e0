//! The transform along one axis whose modes meet that axis's boundaries.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex64;
use rustdct::{DctPlanner, TransformType2And3, TransformType4};
use rustfft::{Fft, FftPlanner};

use crate::mesh::Grid;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Inverse,
}

enum Plan {
    Periodic {
        forward: Arc<dyn Fft<f64>>,
        inverse: Arc<dyn Fft<f64>>,
    },
    /// Two conductors (sines) or two symmetry planes (cosines).
    Alike {
        sines: bool,
        plan: Arc<dyn TransformType2And3<f64>>,
    },
    /// One of each; sines if the conductor is the lower wall.
    Mixed {
        sines: bool,
        plan: Arc<dyn TransformType4<f64>>,
    },
}

pub struct Transform {
    plan: Plan,
    cells: usize,
}

impl Transform {
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let (cells, sines) = (grid.cells[axis] as usize, grid.conductor[2 * axis]);
        let plan = if grid.periodic[axis] {
            let mut planner = FftPlanner::new();
            Plan::Periodic {
                forward: planner.plan_fft_forward(cells),
                inverse: planner.plan_fft_inverse(cells),
            }
        } else if sines == grid.conductor[2 * axis + 1] {
            Plan::Alike { sines, plan: DctPlanner::new().plan_dct2(cells) }
        } else {
            Plan::Mixed { sines, plan: DctPlanner::new().plan_dct4(cells) }
        };
        Self { plan, cells }
    }

    /// The wave number of a mode, in radians per cell.
    pub fn wave_number(&self, mode: usize) -> f64 {
        let (mode, cells) = (mode as f64, self.cells as f64);
        match self.plan {
            Plan::Periodic { .. } => TAU * (mode / cells - f64::from(2.0 * mode > cells)),
            Plan::Alike { sines, .. } => PI * (mode + f64::from(sines)) / cells,
            Plan::Mixed { .. } => PI * (mode + 0.5) / cells,
        }
    }

    /// The factor that a forward and an inverse transform leave.
    pub fn gain(&self) -> f64 {
        self.cells as f64 * if matches!(self.plan, Plan::Periodic { .. }) { 1.0 } else { 0.5 }
    }

    /// Transforms whole lines in place. Between walls, only their real parts.
    pub fn apply(&self, lines: &mut [Complex64], direction: Direction) {
        let forward = direction == Direction::Forward;
        match &self.plan {
            Plan::Periodic { forward: plan, .. } if forward => plan.process(lines),
            Plan::Periodic { inverse, .. } => inverse.process(lines),
            Plan::Alike { sines, plan } => {
                self.real_parts(lines, plan.get_scratch_len(), |line, scratch| {
                    match (sines, forward) {
                        (true, true) => plan.process_dst2_with_scratch(line, scratch),
                        (true, false) => plan.process_dst3_with_scratch(line, scratch),
                        (false, true) => plan.process_dct2_with_scratch(line, scratch),
                        (false, false) => plan.process_dct3_with_scratch(line, scratch),
                    }
                })
            }
            Plan::Mixed { sines, plan } => {
                self.real_parts(lines, plan.get_scratch_len(), |line, scratch| match sines {
                    true => plan.process_dst4_with_scratch(line, scratch),
                    false => plan.process_dct4_with_scratch(line, scratch),
                })
            }
        }
    }

    fn real_parts(
        &self,
        lines: &mut [Complex64],
        scratch: usize,
        transform: impl Fn(&mut [f64], &mut [f64]),
    ) {
        let (mut real, mut scratch) = (vec![0.0; self.cells], vec![0.0; scratch]);
        for line in lines.chunks_exact_mut(self.cells) {
            real.iter_mut().zip(&*line).for_each(|(real, value)| *real = value.re);
            transform(&mut real, &mut scratch);
            line.iter_mut().zip(&real).for_each(|(value, real)| *value = real.into());
        }
    }
}
