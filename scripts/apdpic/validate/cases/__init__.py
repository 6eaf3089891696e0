"""The cases, in the order in which they run. A new one is a module here and a line in CASES."""

from apdpic.validate.case import Case
from apdpic.validate.cases import (
    coarse_cells,
    convergence,
    diocotron,
    drift_wave,
    landau,
    mass_ratio,
    modified_two_stream,
    stiff,
    two_stream,
    upper_hybrid,
)

CASES: list[Case] = [
    diocotron.CASE,
    modified_two_stream.CASE,
    *drift_wave.CASES,
    *mass_ratio.CASES,
    landau.CASE,
    two_stream.CASE,
    upper_hybrid.CASE,
    convergence.CASE,
    coarse_cells.CASE,
    *stiff.CASES,
]
