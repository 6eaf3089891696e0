"""No numerical heating in cells of 50 Debye lengths."""

import numpy as np

from apdpic.figure import legend, panels
from apdpic.validate.case import Case, Lab


def check(lab: Lab) -> None:
    run = lab.run("run", "coarse_cells")
    total = run.history["total_energy"]
    drift = total / total[0] - 1
    lab.report.at_most("largest drift of the total energy", np.abs(drift).max(), 1e-8)

    figure, (conserved, shares) = panels(2)
    conserved.plot(run.time, drift, linewidth=1)
    conserved.set(title="total energy", xlabel="time", ylabel="relative drift")
    parts = run.columns("kinetic_energy_") | {"field": run.history["field_energy"]}
    for name, energy in parts.items():
        shares.plot(run.time, energy / total[0], linewidth=1, label=name)
    shares.set(title="shares of the energy", xlabel="time")
    legend(shares)
    lab.save(figure, "coarse_cells")


CASE = Case("coarse_cells", "10,000 steps in cells of 50 Debye lengths", check)
