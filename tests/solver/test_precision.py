import math
import re
import warnings

import pytest

import sfcmatrix as sfc


def doubling(*equations, unit=1.0):
    """Two stocks that double each period, one of them after a fixed addition."""
    return sfc.Model(
        equations=["A = 2 * A(-1)", "B = A + g", *equations], exogenous={"g": 0.3 * unit}, initial={"A": unit}
    )


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e12])
def test_the_warning_names_the_period_in_which_a_difference_is_dwarfed(unit):
    # The terms of the gap come to 2 * 2^t, which passes 1e10 times 0.3 in this period.
    period = math.ceil(math.log2(0.3e10 / 2))
    with pytest.warns(UserWarning, match=f"from period {period}, gap loses its digits"):
        data = doubling("gap = B - A", unit=unit).simulate(60).data
    assert data["gap"][1:period].tolist() == pytest.approx([0.3 * unit] * (period - 1), rel=1e-6, abs=0)
    assert data.loc[60, "gap"] != pytest.approx(0.3 * unit, rel=0.5, abs=0)


@pytest.mark.parametrize(
    "equation",
    ["A = share * B", "zero = B - A - g", "fading = 0.5 * fading(-1) + (A < 3)", "fixed = 2 * g"],
)
def test_growth_alone_is_no_loss(equation):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert doubling(equation).simulate(60).data.loc[60, "A"] == 2.0**60


def test_reserves_that_compound_spoil_output_only_after_the_warning():
    with pytest.warns(UserWarning, match="loses its digits") as caught:
        output = sfc.load("openfix").simulate(1100, scenario="us_import_propensity_rise").data["y_k_us"]
    period = int(re.search(r"from period (\d+)", str(caught[0].message))[1])
    # The real economy has settled by period 400, so any later movement is rounding.
    assert (output[400:period] / output[400] - 1).abs().max() < 1e-6
    assert (output[period:] / output[400] - 1).abs().max() > 1e-5


def test_a_baseline_warns_of_its_own_loss():
    run = doubling("gap = B - A").simulate(60, shocks=sfc.Shock("g", 1e15))
    with pytest.warns(UserWarning, match="gap loses its digits"):
        assert run.baseline.data.loc[60, "gap"] == 0
