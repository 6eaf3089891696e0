"""The current of a planar diode, limited by space charge or else by emission."""

import numpy as np
from scipy.constants import e, epsilon_0, m_e

from apdpic import Array
from apdpic.figure import legend, panels
from apdpic.output import Run
from apdpic.validate.case import Case, Lab

# As in decks/diode.toml.
GAP, EMISSION = 0.01, 3000.0
# The last is past the 2.5 kV at which the anode draws all that is emitted.
VOLTAGES = (500.0, 1000.0, 2000.0, 3000.0)


def space_charge_limit(voltage: Array | float) -> Array:
    """In A/m², for electrons that start at rest, as the deck's do."""
    return np.asarray(4 / 9 * epsilon_0 * np.sqrt(2 * e / m_e) * voltage**1.5 / GAP**2)


def anode_current(run: Run) -> float:
    """The mean over the second half of the run."""
    charge, half = run.history["charge_absorbed_electrons_x_upper"], len(run.time) // 2
    return float(-(charge[-1] - charge[half]) / (run.time[-1] - run.time[half]))


def check(lab: Lab) -> None:
    figure, (curve, profile) = panels(2)
    for voltage in VOLTAGES:
        run = lab.run(f"{voltage:g}_V", "diode", {"constants.voltage": voltage})
        current, limit = anode_current(run), float(space_charge_limit(voltage))
        cause = "space charge" if limit < EMISSION else "emission"
        quantity = f"A/m² at {voltage:g} V, limited by {cause}"
        lab.report.close(quantity, current, min(limit, EMISSION), 0.03)
        curve.plot(voltage, current, "o")
        potential = run.averages[-1].mesh("phi")
        x, shape = potential.points[0] / GAP, potential.values / voltage
        profile.plot(x, shape, label=f"{voltage:g} V", linewidth=1)
        if limit < EMISSION:
            departure = np.abs(shape - x ** (4 / 3)).max()
            lab.report.at_most(f"φ/V − (x/gap)^(4/3) at {voltage:g} V", departure, 0.01)

    sweep = np.linspace(0, 1.1 * max(VOLTAGES), 200)
    theory = np.minimum(space_charge_limit(sweep), EMISSION)
    curve.plot(sweep, theory, "k--", linewidth=1, label="theory")
    curve.set(title="anode current (A/m²)", xlabel="anode potential (V)")
    profile.plot(x, x ** (4 / 3), "k--", linewidth=1, label="Child-Langmuir")
    profile.set(title="potential over the anode's", xlabel="x / gap")
    legend(curve)
    legend(profile)
    lab.save(figure, "child_langmuir")


CASE = Case("child_langmuir", "the space-charge-limited current of a diode", check)
