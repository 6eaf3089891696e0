"""What a validation case is, and what it has to work with."""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from apdpic import Error
from apdpic.figure import save
from apdpic.launch import Launcher, Overrides, children_cpu_seconds, deck_path
from apdpic.output import Run
from apdpic.validate.report import Report

# What every step of every run must keep to.
BOUNDS = {"energy_error": 1e-10, "continuity_error": 1e-13}
TIMING_REPEATS = 3


@dataclass
class Lab:
    """Runs the decks of one case in `folder`, and collects its report and figures.

    With `quick`, a case leaves out its costly runs. With `reuse`, a finished run of the same deck
    and settings is read again and not repeated.
    """

    launcher: Launcher
    folder: Path
    figures: Path
    quick: bool = False
    reuse: bool = False
    report: Report = field(default_factory=Report)
    runs: list[Run] = field(default_factory=list)

    def run(
        self,
        label: str,
        deck: str,
        overrides: Overrides | None = None,
        ranks: int | None = None,
        options: Sequence[str] = (),
    ) -> Run:
        """Runs decks/<deck>.toml into the subfolder `label`, recording every step.

        `ranks` is for runs that need a certain number, and `options` go to the program.
        """
        launcher = replace(self.launcher, ranks=ranks or self.launcher.ranks)
        settings = {"output.history_every": 1, **(overrides or {})}
        folder, path = self.folder / label, deck_path(deck)
        request = json.dumps(
            [launcher.ranks, *launcher.arguments(settings), *options, path.read_text("utf-8")]
        )
        receipt = folder / "request.json"
        if self.reuse and receipt.exists() and receipt.read_text() == request:
            run = Run(folder)
        else:
            print(f"running {folder}", file=sys.stderr, flush=True)
            receipt.unlink(missing_ok=True)
            run = launcher.run(path, folder, settings, options)
            if run.summary.get("status") != "finished":
                raise Error(f"the run in {folder} stopped before its end")
            receipt.write_text(request)
        self.runs.append(run)
        return run

    def stepping_seconds(self, deck: str, overrides: Overrides) -> float:
        """The processor time of a run's steps on one core, which other jobs barely change.

        It is the least of a few runs, less the least of as many runs without steps.
        """
        launcher = replace(self.launcher, ranks=1, threads=1)
        quiet = {**overrides, "output.fields_every": 0, "output.particles_every": 0}

        def seconds(settings: Overrides) -> float:
            start = children_cpu_seconds()
            launcher.run(deck_path(deck), self.folder / "timing", settings)
            return children_cpu_seconds() - start

        whole, start_up = (
            min(seconds(settings) for _ in range(TIMING_REPEATS))
            for settings in (quiet, {**quiet, "time.steps": 0})
        )
        return whole - start_up

    def save(self, figure: Figure, name: str) -> None:
        save(figure, self.figures / f"{name}.png")


@dataclass(frozen=True)
class Case:
    """`quick` cases run in the tests too, and `long` ones only when they are named."""

    name: str
    description: str
    check: Callable[[Lab], None]
    length: Literal["quick", "standard", "long"] = "standard"
    may_halve_steps: bool = False

    def perform(self, lab: Lab) -> Report:
        """The case's own checks, then those that hold for all runs. A failed run is a miss."""
        report = lab.report
        try:
            self.check(lab)
        except Error as error:
            report.holds("the case runs to its end", str(error), "", passed=False)
        if not lab.runs:
            return report
        rows = sum(len(run.time) - 1 for run in lab.runs)
        for name, bound in BOUNDS.items():
            errors = np.concatenate([run.history[name] for run in lab.runs])
            report.at_most(f"largest {name} in {rows} steps", np.abs(errors).max(), bound)
        halved = sum(run.summary["halved_steps"] for run in lab.runs)
        if self.may_halve_steps:
            report.note("halved steps", str(halved))
        else:
            report.at_most("halved steps", halved, 0)
        return report
