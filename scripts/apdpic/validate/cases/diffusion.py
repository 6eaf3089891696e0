"""How fast electrons diffuse across B in a uniform plasma like the Penning discharge's.

The true rate is next to nothing, so this measures what the cell, the step and the weight add.
"""

import numpy as np
from scipy.constants import e, m_e

from apdpic.launch import Overrides
from apdpic.output import Run
from apdpic.validate.case import Case, Lab

# As in decks/penning.toml, but for the box, which is half as wide.
FIELD, SIDE = 0.01, 0.025
DENSITY, DURATION, SAMPLES = 1e15, 1.6e-6, 4
# Cells across the discharge, step and weight.
SETTINGS = [
    (16, 8e-9, 1e8),
    (16, 4e-9, 1e8),
    (32, 8e-9, 1e8),
    (32, 8e-9, 2.5e7),
    (32, 2e-9, 1e8),
    (32, 5e-10, 1e8),
]


def uniform_plasma(cells: int, dt: float, weight: float) -> Overrides:
    per_cell = round(DENSITY * (2 * SIDE / cells) ** 2 / weight)
    load = {"density": DENSITY, "particles_per_cell": per_cell}
    return {
        "constants.L": SIDE,
        "grid.cells": [cells // 2] * 2,
        "boundaries": {"x": "periodic", "y": "periodic"},
        "time": {"dt": dt, "end": DURATION},
        "sources": [],
        **{f"species.{s}.{key}": value for s in (0, 1) for key, value in load.items()},
        "species.electrons.temperature": 15,
        "species.electrons.track": True,
        "species.ions.temperature": 1,
        "output": {"history_every": round(DURATION / SAMPLES / dt), "fields_every": 0},
    }


def diffusivity(run: Run) -> float:
    """⟨Δr²⟩/4t of the guiding centres, from the first sample after the start to the last."""
    x, y, vx, vy = (
        np.array([track[name][1:] for track in run.tracks.values()])
        for name in ("x", "y", "vx", "vy")
    )
    centres = np.array([x, y]) + m_e / (e * FIELD) * np.array([-vy, vx])
    moves = (np.diff(centres) + SIDE / 2) % SIDE - SIDE / 2
    squares = (moves.sum(axis=2) ** 2).sum(axis=0)
    return float(squares.mean() / (4 * (run.time[-1] - run.time[1])))


def check(lab: Lab) -> None:
    rows = []
    for cells, dt, weight in SETTINGS:
        run = lab.run(f"{cells}_{dt:g}_{weight:g}", "penning", uniform_plasma(cells, dt, weight))
        rows.append([f"{cells}²", f"{dt / 1e-9:g}", f"{weight:g}", f"{diffusivity(run):.2g}"])
    lab.report.table(["cells", "step in ns", "weight", "D in m²/s"], rows)


CASE = Case("penning_diffusion", "numerical diffusion across B in that plasma", check, "long")
