"""What the three cases of Chen and Chacón's paper share."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from apdpic import Array
from apdpic.figure import draw_fit, draw_magnitude, legend, panels
from apdpic.fit import Exponential
from apdpic.output import Run
from apdpic.validate.case import BOUNDS, Lab

# A step that stalls runs on to the solver's limit of 50 updates. This catches it well before.
STALLED = 20


@dataclass(frozen=True)
class Growth:
    """A run, the amplitude of its unstable mode, and the fit to that."""

    run: Run
    time: Array
    amplitude: Array
    fit: Exponential


def mean_updates(run: Run) -> float:
    return float(run.history["iterations"][1:].mean())


def check_no_stall(lab: Lab) -> None:
    most = max(run.history["iterations"].max() for run in lab.runs)
    lab.report.at_most("most updates in one step", most, STALLED)


def four_panels(curves: Mapping[str, Growth], momentum_unit: tuple[str, float]) -> Figure:
    """Growth, continuity, momentum and energy. `momentum_unit` is a name and its value."""
    figure, all_axes = panels(4, size=(4.2, 2.6))
    growth, continuity, momentum, energy = all_axes
    for name, curve in curves.items():
        time, history = curve.run.time, curve.run.history
        draw_magnitude(growth, curve.time, curve.amplitude, name)
        draw_fit(growth, curve.fit)
        draw_magnitude(continuity, time, history["continuity_error"])
        change = history["momentum_x"] - history["momentum_x"][0]
        momentum.plot(time, change / momentum_unit[1], linewidth=1)
        draw_magnitude(energy, time, history["energy_error"])
    titles = [
        "(a) amplitude of mode 1 of φ",
        "(b) continuity error",
        f"(c) change in x momentum / {momentum_unit[0]}",
        "(d) energy error per step",
    ]
    for axes, title in zip(all_axes, titles, strict=True):
        axes.set_title(title, fontsize="medium")
    continuity.set_ylim(1e-17, BOUNDS["continuity_error"])
    energy.set_ylim(1e-17, BOUNDS["energy_error"])
    for axes in (momentum, energy):
        axes.set_xlabel("time")
    legend(growth)
    return figure
