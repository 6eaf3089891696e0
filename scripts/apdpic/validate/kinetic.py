"""Tools for the dispersion relations of Maxwellian plasmas."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import newton
from scipy.special import wofz


def plasma_z(zeta: complex) -> complex:
    """The plasma dispersion function."""
    return complex(1j * np.sqrt(np.pi) * wofz(zeta))


def root_near(dielectric: Callable[[complex], complex], guess: complex) -> complex:
    return complex(newton(dielectric, guess, tol=1e-12, maxiter=200))
