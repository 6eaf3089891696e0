"""The nonlinear solver far past the paper's cases, with ω_peΔt from 10 to 100."""

from dataclasses import dataclass

from apdpic.launch import Overrides
from apdpic.output import Run
from apdpic.validate.case import Case, Lab
from apdpic.validate.paper import mean_updates

MOST_UPDATES = 15
MOST_GROWTH = 2


@dataclass(frozen=True)
class Plasma:
    """The constants of decks/stiff.toml."""

    dx: float
    dt: float
    field: tuple[float, float, float]

    def __str__(self) -> str:
        return f"{self.dx}, {self.dt}, {self.field}"

    def run(self, lab: Lab, label: str, overrides: Overrides, ranks: int | None = None) -> Run:
        values = {"dx": self.dx, "dt": self.dt}
        values |= dict(zip(["Bx", "By", "Bz"], self.field, strict=True))
        constants = {f"constants.{name}": value for name, value in values.items()}
        folder = f"plasma_{PLASMAS.index(self) + 1}_{label}"
        return lab.run(folder, "stiff", {**constants, **overrides, "output.fields_every": 0}, ranks)


PLASMAS = [
    Plasma(10, 10, (0, 0, 0)),
    Plasma(10, 10, (1.5, 1, 1)),
    Plasma(10, 100, (0.02, 0, 5)),
    Plasma(100, 30, (1.5, 1, 1)),
]

VARIANTS: dict[str, Overrides] = {
    "uniform": {},
    "contrast": {"constants.contrast": 1000},
    "vacuum": {"constants.filled": 0.5},
    "walls": {"boundaries.x": "reflecting", "boundaries.y": "reflecting"},
    "3D": {
        "constants.n": 8,
        "grid.cells": ["n"] * 3,
        "grid.lower": [0] * 3,
        "grid.upper": ["L"] * 3,
        "boundaries.z": "periodic",
        "time.steps": 5,
    },
}

# Few steps and particles, as the large mesh has 256 times the cells.
BRIEF = {"time.steps": 3, "constants.per_cell": 16}


def check_variants(lab: Lab) -> None:
    columns = []
    for name in ["uniform"] if lab.quick else VARIANTS:
        runs = [plasma.run(lab, name, VARIANTS[name]) for plasma in PLASMAS]
        worst = max(map(mean_updates, runs))
        lab.report.at_most(f"mean updates of the hardest plasma, {name}", worst, MOST_UPDATES)
        counts = (f"{mean_updates(r):.1f} ({r.history['iterations'].max():.0f})" for r in runs)
        columns.append([name, *counts])
    header, *rows = zip(["Δx, Δt, B", *map(str, PLASMAS)], *columns, strict=True)
    lab.report.table(header, rows)


def check_scaling(lab: Lab) -> None:
    rows, mesh_growth, rank_growth = [], [], []
    for plasma in PLASMAS:
        small, large = (
            mean_updates(plasma.run(lab, f"cells_{n}", {**BRIEF, "constants.n": n}))
            for n in (16, 256)
        )
        one, many = (
            mean_updates(plasma.run(lab, f"ranks_{n}", {**BRIEF, "constants.n": 32}, ranks=n))
            for n in (1, 16)
        )
        rows.append([str(plasma), *(f"{count:.1f}" for count in (small, large, one, many))])
        mesh_growth.append(large - small)
        rank_growth.append(many - one)
    lab.report.table(["Δx, Δt, B", "16²", "256²", "32², 1 rank", "32², 16 ranks"], rows)
    lab.report.at_most("growth in updates from 16² to 256² cells", max(mesh_growth), MOST_GROWTH)
    lab.report.at_most("growth in updates from 1 rank to 16", max(rank_growth), MOST_GROWTH)


CASES = [
    Case("stiff", "mean (most) updates per step in stiff plasmas", check_variants, "quick"),
    Case("stiff_scaling", "mean updates against cells and ranks", check_scaling),
]
