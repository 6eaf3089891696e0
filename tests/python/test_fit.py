"""The fits, on signals whose rates are known."""

import numpy as np
import pytest

from apdpic.fit import NoFitError, fit_damping, fit_frequency, fit_growth, mean_and_error

TIME = np.linspace(0, 100, 1001)


@pytest.mark.parametrize("seed", range(20))
def test_growth_is_found_between_noise_and_saturation(seed):
    random = np.random.default_rng(seed)
    rate, scale = random.uniform(0.2, 1), 10 ** random.uniform(-20, 20)
    wave = 1e-6 * np.exp(rate * TIME)
    saturating = wave / np.hypot(1, wave) * (1 + 0.3 * np.sin(TIME) * (wave > 1))
    amplitude = scale * np.abs(saturating + 3e-6 * random.normal(size=len(TIME)))
    assert fit_growth(TIME, amplitude).rate == pytest.approx(rate, rel=0.01)


def test_the_window_is_the_stated_part_of_the_rise():
    # Flat for long enough to set the starting level, then a rise by e⁵⁰ from t = 30 to 80.
    fit = fit_growth(TIME, np.exp(np.clip(TIME - 30, 0, 50)))
    assert fit.time[[0, -1]] == pytest.approx([50, 70], abs=0.11)
    assert fit.values == pytest.approx(np.exp(fit.time - 30))


@pytest.mark.parametrize(
    "amplitude",
    [0 * TIME, 1 + 0 * TIME, np.exp(-TIME), 2 + np.sin(TIME), 1e-3 + (TIME > 50), TIME[:1]],
    ids=["zero", "constant", "decay", "oscillation", "jump", "one row"],
)
def test_what_does_not_grow_has_no_rate(amplitude):
    with pytest.raises(NoFitError):
        fit_growth(TIME[: len(amplitude)], amplitude)


def test_a_standing_wave_gives_its_damping_and_frequency():
    envelope, frequency = fit_damping(TIME, np.abs(np.exp(-0.07 * TIME) * np.cos(1.3 * TIME + 1)))
    assert (envelope.rate, frequency) == pytest.approx((-0.07, 1.3), rel=1e-4)


def test_a_travelling_wave_gives_its_signed_frequency():
    assert fit_frequency(TIME, np.exp((0.1 - 2j) * TIME)) == pytest.approx(2)


def test_the_error_bar_is_that_of_the_mean():
    assert mean_and_error([1, 3]) == pytest.approx((2, 1))
