"""The dispersion relations, against published roots and limits that are known in closed form."""

import numpy as np
import pytest

from apdpic.validate import drift_theory
from apdpic.validate.cases import convergence, diocotron, landau, modified_two_stream, two_stream


def test_the_diocotron_rate_between_far_walls_is_rayleighs():
    k = 0.4
    free = np.sqrt(np.exp(-4 * k) - (1 - 2 * k) ** 2) / 2
    assert diocotron.growth_rate(k, 1, 50, 1) == pytest.approx(free)


def test_near_walls_stabilize_the_diocotron():
    assert diocotron.growth_rate(2 * np.pi / 16, 1, 8, 20**-0.5) == pytest.approx(0.0448, abs=5e-5)
    assert diocotron.growth_rate(2 * np.pi / 16, 1, 1.9, 1) == 0


def test_the_two_stream_rates():
    assert two_stream.growth_rate(np.sqrt(3 / 8)) == pytest.approx(8**-0.5)
    assert two_stream.growth_rate(1.01) == pytest.approx(0, abs=1e-9)
    assert modified_two_stream.growth_rate() == pytest.approx(0.4975, abs=5e-5)


@pytest.mark.parametrize(("k", "root"), [(0.3, 1.1598 - 0.0126j), (0.5, 1.4157 - 0.1534j)])
def test_landaus_roots(k, root):
    assert landau.langmuir_root(k) == pytest.approx(root, abs=1e-4)


def test_the_local_drift_wave():
    assert drift_theory.local_root() == pytest.approx(0.0309 + 0.0215j, abs=1e-4)


def test_the_drift_mode_of_a_flat_density_is_the_local_one(monkeypatch):
    monkeypatch.setattr(drift_theory, "density", np.ones_like)
    # A weak gradient makes the profile's curvature negligible; k∥ follows it, so the wave grows.
    monkeypatch.setattr(drift_theory, "KAPPA", 0.01)
    monkeypatch.setattr(drift_theory, "K_PARALLEL", drift_theory.K_PARALLEL / 7)
    omega, weights = drift_theory.fundamental_mode()
    assert omega == pytest.approx(drift_theory.local_root(), rel=2e-3)
    assert np.abs(weights[1:]).max() < 1e-9


def test_the_exact_oscillation_moves_each_sheet_by_its_field():
    start, time = np.linspace(0, 6, 13), 1.0
    shift = convergence.AMPLITUDE * np.sin(start) * np.sin(np.sqrt(2) * time)
    assert convergence.exact_field(start + shift, time) == pytest.approx(shift, abs=1e-14)
