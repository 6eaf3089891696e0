//! When the nonlinear iteration is over, and how accurately each of its parts must be done.

use super::stock::Stock;
use crate::deck::Deck;
use crate::field::operators;
use crate::mesh::Grid;
use crate::orbit::{Motion, Picard, Response};

/// The error allowed in the chords, as a share of the displacement that the last residual
/// amounts to. It must stay below the residual that the next update can reach.
const PICARD_SHARE: f64 = 1e-2;

/// The share of the tolerance that the residual may take from the step's energy balance.
const ENERGY_SHARE: f64 = 0.2;

/// Residual evaluations in which slow orbits are refined rather than waited for.
const EARLY_EVALUATIONS: usize = 3;

/// Global sums that come with the residual's norm.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Checks {
    /// Σ φ R V: by how much the residual spoils the energy balance.
    pub energy_defect: f64,
    /// Σ φ² halfway through the step, and Σ (φⁿ⁺¹ − φⁿ)².
    pub potential_squares: f64,
    pub change_squares: f64,
    pub curvature: [f64; 2],
    pub lost_orbits: f64,
}

/// Why an attempt at a step failed.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub updates: usize,
    /// Relative to the first one.
    pub residual: f64,
    pub lost_orbits: bool,
}

pub enum Verdict {
    Converged,
    Continue,
    Failed(Failure),
}

/// Follows one attempt at a step. Residuals are rms charge densities.
pub struct Convergence {
    tolerance: f64,
    max_updates: usize,
    cells: f64,
    /// The energy and the charge density that errors are measured against.
    energy: f64,
    charge: f64,
    responses: Vec<Response>,
    /// The sizes of the residual's terms: the currents, and per unit of φ and of its change.
    currents: f64,
    plasma_stiffness: f64,
    vacuum_stiffness: f64,
    /// The error in the chords that the accepted evaluation may have.
    final_picard: f64,
    residuals: Vec<f64>,
    pub picard: Picard,
}

impl Convergence {
    /// `expected` is a guess of the first residual, and `born` the rms charge density and the
    /// energy that sources add.
    pub fn new(
        deck: &Deck,
        grid: &Grid,
        stock: &Stock,
        motions: &[Motion],
        expected: f64,
        born: [f64; 2],
    ) -> Self {
        let responses: Vec<Response> = motions.iter().map(Motion::response).collect();
        let applied: f64 =
            (0..grid.dimensions).map(|a| deck.fields.electric[a].abs() * grid.spacing[a]).sum();
        let (mut currents, mut plasma_stiffness) = (born[0], 0.0);
        for (species, response) in stock.species.iter().zip(&responses) {
            let spread = response.spread(species.totals.covariance(false));
            let chord: f64 =
                (0..3).map(|a| spread[a][a].abs().sqrt() + response.steady[a].abs()).sum();
            currents += species.charge_scale * (chord + response.compliance() * applied);
            plasma_stiffness += species.charge_scale * response.compliance();
        }
        // The energy errors of the particles average out, the more so the more there are.
        let particles: u64 = stock.species.iter().map(|species| species.macro_particles).sum();
        let final_picard =
            deck.solver.tolerance * (1e-3 * (particles as f64).sqrt()).clamp(1e-3, 0.1);
        let mut convergence = Self {
            tolerance: deck.solver.tolerance,
            max_updates: deck.solver.max_iterations,
            cells: grid.cell_count(),
            energy: stock.total_energy() + born[1],
            charge: stock.charge_scale + born[0],
            responses,
            currents,
            plasma_stiffness,
            vacuum_stiffness: (0..grid.dimensions)
                .map(|a| 4.0 * deck.units.epsilon0() / grid.spacing[a].powi(2))
                .sum(),
            final_picard,
            residuals: Vec::new(),
            picard: Picard {
                tolerance: 0.0,
                curvature: stock.curvature,
                patient: false,
                stalled: false,
            },
        };
        convergence.tie_picard_to(expected);
        convergence
    }

    pub fn first_residual(&self) -> f64 {
        self.residuals[0]
    }

    pub fn evaluations(&self) -> usize {
        self.residuals.len()
    }

    /// The factor by which the last update cut the residual.
    fn rate(&self) -> Option<f64> {
        self.residuals.last_chunk().map(|[before, now]| now / before)
    }

    /// The linear solve need only be somewhat better than the model that it solves.
    pub fn linear_tolerance(&self) -> f64 {
        self.rate().map_or(3e-3, |rate| (0.3 * rate).max(1e-4).min(3e-2))
    }

    fn tie_picard_to(&mut self, residual: f64) {
        let displacement = if self.charge > 0.0 { residual / self.charge } else { 0.0 };
        self.picard.tolerance = (PICARD_SHARE * displacement).clamp(1e-16, 1e-3);
    }

    /// Takes in an evaluation, and sets the particle iteration up for the next.
    pub fn judge(&mut self, norm: f64, checks: &Checks) -> Verdict {
        let rms = |squares: f64| (squares / self.cells).sqrt();
        let residual = rms(norm * norm);
        let round_off = f64::EPSILON
            * (4.0 * self.currents
                + self.plasma_stiffness * rms(checks.potential_squares)
                + self.vacuum_stiffness * rms(checks.change_squares));
        self.residuals.push(residual);
        let (target, updates) = (self.tolerance * self.first_residual(), self.evaluations() - 1);
        let stuck = self.rate().is_some_and(|rate| rate > 0.5);
        log::debug!(
            "update {updates}: residual {residual:.2e}, round-off {round_off:.2e}, energy {:.2e}",
            checks.energy_defect / self.energy
        );

        let used = self.picard;
        self.picard.curvature = operators::curvature(checks.curvature);
        let picard_error =
            |response| used.final_change(response) * self.picard.contraction(response);
        let orbits_exact = self
            .responses
            .iter()
            .all(|response| picard_error(response) <= self.final_picard.max(1e-15));
        let solved = residual <= round_off * if stuck { 100.0 } else { 1.0 }
            || (residual <= target
                && checks.energy_defect.abs() <= ENERGY_SHARE * self.tolerance * self.energy);

        let lost_orbits = checks.lost_orbits > 0.0;
        if solved && orbits_exact && !lost_orbits {
            return Verdict::Converged;
        }
        let diverged =
            !residual.is_finite() || residual > 1e3 * self.first_residual().max(1e3 * round_off);
        if lost_orbits || diverged || updates >= self.max_updates {
            return Verdict::Failed(Failure {
                updates,
                residual: residual / self.first_residual(),
                lost_orbits,
            });
        }
        self.tie_picard_to(residual);
        if solved || residual * self.rate().unwrap_or(1.0) <= 10.0 * target.max(round_off) {
            self.picard.tolerance = self.picard.tolerance.min(0.5 * self.final_picard);
        }
        self.picard.patient = self.evaluations() >= EARLY_EVALUATIONS;
        self.picard.stalled |= stuck && self.evaluations() > EARLY_EVALUATIONS + 1;
        Verdict::Continue
    }
}
