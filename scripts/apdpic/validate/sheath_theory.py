"""Kinetic theory of a source-fed plasma between grounded, absorbing walls, without particles.

    ∂f/∂t + v ∂f/∂x + (q/m) E ∂f/∂v = S · Maxwellian,    ∂E/∂x = n_i − n_e

Nothing comes in from a wall. The steady theories of this problem need collisions to keep the
electrons Maxwellian; here the trapped ones pile up, so the equations are solved in time.
Potentials are in units of the source's T/e, and lengths and times in the Debye length and inverse
plasma frequency of the density S·duration.
"""

from dataclasses import dataclass

import numpy as np

from apdpic import Array

# The largest speeds on the grid, in thermal speeds. Ions gain some in the sheath.
ELECTRON_SPEED, ION_SPEED = 4.5, 5.5
COURANT = 0.9
# The ions are slow, and take one step for this many of the electrons'.
ION_STRIDE = 8


@dataclass(frozen=True)
class Sheath:
    """`potential` is indexed [time, x], from the mid-plane at x = 0 to the wall."""

    time: Array
    x: Array
    potential: Array


def advected(padded: Array, shift: Array) -> Array:
    """Moves rows by up to one cell, to third order. Two rows at each end are guards."""
    before, here, after = padded[1:-3], padded[2:-2], padded[3:-1]
    curvature = np.diff(padded, 2, axis=0)
    third = np.where(shift > 0, curvature[1:-1] - curvature[:-2], curvature[2:] - curvature[1:-1])
    return np.asarray(
        here
        - shift / 2 * (after - before)
        + shift**2 / 2 * curvature[1:-1]
        + shift * (1 - shift**2) / 6 * third
    )


class Species:
    """f[x, v] on half of the gap."""

    def __init__(self, charge: float, mass: float, top: float, shape: tuple[int, int]) -> None:
        self.charge, self.mass = charge, mass
        self.dv = 2 * top / np.sqrt(mass) / shape[1]
        self.v = (np.arange(shape[1]) - (shape[1] - 1) / 2) * self.dv
        maxwellian = np.exp(-mass * self.v**2 / 2)
        self.source = maxwellian / (maxwellian.sum() * self.dv)
        self.f = np.zeros(shape)

    def stream(self, dt: float, dx: float) -> None:
        mirrored, leaving = self.f[1::-1, ::-1], self.f[-1] * (self.v > 0)
        self.f = advected(np.vstack([mirrored, self.f, leaving, leaving]), self.v * dt / dx)

    def accelerate(self, field: Array, dt: float) -> None:
        shift = self.charge / self.mass * field * dt / self.dv
        parts = int(np.abs(shift).max()) + 1
        for _ in range(parts):
            self.f = advected(np.pad(self.f.T, ((2, 2), (0, 0))), shift / parts).T


def solve_sheath(
    gap: float, duration: float, mass_ratio: float, shape: tuple[int, int] = (200, 96)
) -> Sheath:
    """From a vacuum to `duration`, with `shape` cells in position and velocity."""
    dx = gap / 2 / shape[0]
    steps = int(duration * ELECTRON_SPEED / (COURANT * dx)) + 1
    dt = duration / steps
    electrons = Species(-1, 1, ELECTRON_SPEED, shape)
    ions = Species(1, mass_ratio, ION_SPEED, shape)
    potential = np.zeros((steps, shape[0]))
    for step in range(steps):
        moving = [(electrons, dt), (ions, ION_STRIDE * dt)][: 1 if step % ION_STRIDE else 2]
        for species, span in moving:
            species.stream(span, dx)
        charge = np.zeros(shape[0])
        for species in (electrons, ions):
            species.f += species.source / steps
            charge += species.charge * species.dv * species.f.sum(axis=1)
        # The field on each cell's outer face.
        outer = np.cumsum(charge) * dx
        potential[step] = (np.cumsum(outer[::-1])[::-1] - outer[-1] / 2) * dx
        for species, span in moving:
            species.accelerate(outer - charge * dx / 2, span)
    return Sheath((np.arange(steps) + 1.0) * dt, (np.arange(shape[0]) + 0.5) * dx, potential)
