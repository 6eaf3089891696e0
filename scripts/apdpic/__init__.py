"""Reads, plots and validates the results of apdpic-mpi.

>>> from apdpic.output import Run
>>> run = Run("output/diocotron")
>>> run.history["phi_mode_1"], run.dumps[-1].mesh("electrons_density").values
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Error(Exception):
    """A failure that the user can act on, reported without a traceback."""
