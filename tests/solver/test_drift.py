import numpy as np
import pytest

import sfcmatrix as sfc
from sfcmatrix._solver import advance


@pytest.fixture
def saver():
    """Each side adds interest to its own record of one deposit, so a gap between them compounds."""
    equations = [
        "C = 0.3 * Y + 0.37 * held(-1)",
        "held = held(-1) + r * held(-1) + Y - C",
        "owed = (1 + r) * owed(-1) - C + Y + leak",
        "Y = 10 + 1 / clock",
        "clock = clock(-1) + 1",
        "held = owed",
    ]
    inputs = {"r": 0.11, "leak": 0}
    return sfc.Model(equations=equations, parameters=inputs, redundant="held = owed")


def test_rounding_that_earns_interest_does_not_stop_a_sound_model(saver):
    held = [0.0]
    for period in range(1, 1501):
        held.append(0.74 * held[-1] + 0.7 * (10 + 1 / period))
    data = saver.simulate(1500).data
    np.testing.assert_allclose(data["held"], held, rtol=1e-11)
    np.testing.assert_allclose(data["owed"], held, rtol=3e-9)


def test_it_would_without_settling(saver, monkeypatch):
    monkeypatch.setattr(advance, "settle", lambda *_: None)
    with pytest.raises(sfc.SolveError, match="do not close"):
        saver.simulate(1500)


def test_a_run_may_be_continued_however_far_the_gap_has_grown(saver):
    run = saver.simulate(20)
    for _ in range(20):
        run = saver.simulate(20, initial=run)
    assert run.data["owed"].iloc[-1] == pytest.approx(7 / 0.26, rel=1e-3)


def test_a_slow_true_leak_is_still_caught(saver):
    with pytest.raises(sfc.SolveError, match="do not close") as caught:
        saver.simulate(200, shocks=[sfc.Shock("leak", 1e-9, start=50)])
    gaps = 1e-9 * np.cumsum(1.11 ** np.arange(50))
    assert caught.value.period == 50 + np.argmax(gaps > 1e-9 * 2 * 7.01 / 0.26)
