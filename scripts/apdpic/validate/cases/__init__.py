"""The cases, in the order in which they run. A new one is a module here and a line in CASES."""

from apdpic.validate.case import Case
from apdpic.validate.cases import (
    child_langmuir,
    coarse_cells,
    convergence,
    diffusion,
    diocotron,
    drift_wave,
    electrodes,
    ion_loss,
    landau,
    mass_ratio,
    modified_two_stream,
    penning,
    sheath,
    stiff,
    two_stream,
    upper_hybrid,
    wall_loss,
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
    electrodes.CASE,
    ion_loss.CASE,
    child_langmuir.CASE,
    *sheath.CASES,
    *wall_loss.CASES,
    *penning.CASES,
    diffusion.CASE,
]
