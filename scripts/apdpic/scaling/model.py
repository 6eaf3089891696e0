"""A model of weak scaling: measured work and counts, on an assumed network.

A message costs a latency plus its bytes over a bandwidth, and overlaps with nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from apdpic import Error
from apdpic.scaling.growth import Growth
from apdpic.scaling.results import Result, Row
from apdpic.scaling.transposes import Solve, most_compact, spectral_solve

# How far the geometry may miss the measured bytes of the transposes before that is reported.
MISMATCH = 0.05


@dataclass(frozen=True)
class Machine:
    """In seconds per message, and in bytes per second for each rank.

    `particle_cost`, in core-seconds per particle and step, replaces the one that was measured.
    """

    latency: float
    bandwidth: float
    particle_cost: float | None = None

    def seconds(self, messages: float, size: float) -> float:
        return messages * self.latency + size / self.bandwidth


@dataclass(frozen=True)
class Model:
    """Times come from the run `timed`, and traffic from the larger run `counted`."""

    growth: Growth
    machine: Machine
    timed: Result
    counted: Result

    @classmethod
    def of(cls, growth: Growth | None, results: Sequence[Result], machine: Machine) -> "Model":
        if growth is None:
            raise Error("--project needs a weak scaling study")
        counted = max(results, key=lambda result: (result.case.ranks, -result.case.threads))
        alike = (result for result in results if result.case.threads == counted.case.threads)
        timed = next((result for result in alike if not result.case.oversubscribed), None)
        if timed is None:
            raise Error("--project needs one case that is not oversubscribed: add 1 to --ranks")
        if counted.traffic["messages"]["transposes"] == 0:
            raise Error(
                "--project needs a case with a distributed field solve: "
                "use several ranks with more than 512 cells each"
            )
        return cls(growth, machine, timed, counted)

    def cells(self, ranks: int) -> list[int]:
        return self.growth.cells_for(ranks * self.counted.case.threads)

    def solve(self, ranks: int, direct: bool = False) -> Solve:
        cells = self.cells(ranks)
        return spectral_solve(cells, most_compact(cells, ranks), self.growth.periodic, direct)

    @property
    def work(self) -> float:
        """The seconds of a timed step, were communication free."""
        return self.timed.seconds() - self.timed.seconds("communication")

    @property
    def measured_particle_cost(self) -> float:
        return float(self.work * self.timed.case.cores / max(1, self.timed.summary["particles"]))

    @property
    def particle_cost(self) -> float:
        return self.machine.particle_cost or self.measured_particle_cost

    @property
    def solves_per_step(self) -> float:
        messages = self.counted.traffic["messages"]["transposes"]
        return float(messages / self.solve(self.counted.case.ranks).messages)

    def doubts(self, targets: Sequence[int]) -> list[str]:
        """Why the counted run may not stand for larger ones."""
        doubts = []
        expected = self.solves_per_step * self.solve(self.counted.case.ranks).bytes
        ratio = self.counted.traffic["bytes"]["transposes"] / expected
        if abs(ratio - 1) > MISMATCH:
            doubts.append(
                f"the transposes moved {ratio:.2f} times the bytes that the model expects, "
                "as happens when load balancing has moved the cuts"
            )
        largest = most_compact(self.cells(max(targets)), max(targets))
        slices = zip(self.counted.summary["decomposition"], largest, strict=True)
        if any(counted < min(3, target) for counted, target in slices):
            doubts.append(
                "the largest case has under 3 ranks along an axis, so it has too few neighbours"
            )
        return doubts

    def project(self, ranks: int) -> Row:
        """The seconds of one step, by term."""
        timed, traffic, send = self.timed, self.counted.traffic, self.machine.seconds
        solve, direct = self.solve(ranks), self.solve(ranks, direct=True)
        solves = self.solves_per_step
        # All field work is taken to grow as the transforms do, which errs on the slow side.
        before, after = (math.prod(self.cells(n)) for n in (timed.case.ranks, ranks))
        crowding = solve.crowding / self.solve(timed.case.ranks).crowding
        pace = self.particle_cost / self.measured_particle_cost
        rounds = math.ceil(math.log2(ranks))
        seconds = {
            "push": pace * (timed.seconds("push") + timed.seconds("other")),
            "field": pace * timed.seconds("field") * crowding * math.log(after, before),
            "particles": send(traffic["messages"]["particles"], traffic["bytes"]["particles"]),
            "guards": send(traffic["messages"]["guards"], traffic["bytes"]["guards"]),
            "transposes": solves * send(solve.messages, solve.bytes),
            "collectives": rounds * send(traffic["collectives"], traffic["collective_bytes"]),
        }
        step, alone = sum(seconds.values()), pace * self.work
        direct_step = step - seconds["transposes"] + solves * send(direct.messages, direct.bytes)
        return {
            "ranks": ranks,
            "cells": "x".join(map(str, self.cells(ranks))),
            **{f"seconds_{term}": value for term, value in seconds.items()},
            "seconds_step": step,
            "efficiency": alone / step,
            "messages_transposes": solves * solve.messages,
            "messages_transposes_direct": solves * direct.messages,
            "efficiency_direct": alone / direct_step,
            "latency": self.machine.latency,
            "bandwidth": self.machine.bandwidth,
            "particle_cost": self.particle_cost,
        }
