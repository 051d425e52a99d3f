"""Calibration recovers known parameters, and says when it cannot."""

import numpy as np
import pandas as pd
import pytest

import sfcmatrix as sfc

SIM = sfc.load("sim")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_steady_targets(unit):
    fitted = SIM.replace(parameters={"Gd": 20 * unit}).calibrate(
        {"Gd": (0, None), "alpha2": (0, 1)}, steady={"Y": 130 * unit, "Hh / YD": 2}
    )
    assert fitted.parameters.tolist() == pytest.approx([26 * unit, 0.2], rel=1e-9)
    assert fitted.model.steady_state().values["Y"] == pytest.approx(130 * unit, rel=1e-9)
    assert fitted.fit.loc[("Hh / YD", "steady"), "fitted"] == pytest.approx(2)
    assert fitted.warnings == ()
    assert "alpha2" in repr(fitted)
    assert "alpha2" in fitted._repr_html_()


def test_a_target_that_depends_on_the_path():
    model = sfc.Model(
        equations=["gap = rho * gap(-1)", "d(scar) = gap^2"], parameters={"rho": 0.9}, initial={"gap": 1}
    )
    fitted = model.calibrate({"rho": (0, 0.99)}, steady={"scar": 0.25 / 0.75})
    assert fitted.parameters["rho"] == pytest.approx(0.5, rel=1e-8)


def test_a_rate_of_growth_as_a_target():
    model = sfc.Model(equations=["Y = K(-1) / 4", "d(K) = s * Y"], parameters={"s": 0.2}, initial={"K": 1})
    assert model.calibrate("s", steady={"Y / Y(-1) - 1": 0.03}).parameters["s"] == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("name", "scenario", "guesses"),
    [
        ("pc", "bill_rate_rise", {"alpha1": 0.4, "alpha2": 0.2, "theta": 0.3, "lambda0": 0.5, "lambda1": 2}),
        ("insout", "spending_rise", {"alpha1": 0.85, "alpha2": 0.08, "gamma": 0.3, "Omega3": 0.2}),
    ],
)
def test_known_parameters_are_recovered_from_their_own_paths(name, scenario, guesses):
    model = sfc.load(name)
    data = model.simulate(30, scenario=scenario).data
    fitted = model.replace(parameters=guesses).calibrate(dict.fromkeys(guesses, (0, 10)), data=data)
    assert fitted.parameters.to_dict() == pytest.approx({n: model.parameters[n] for n in guesses}, rel=1e-8)


def test_noisy_series_with_gaps_give_least_squares(tmp_path):
    x = np.arange(12.0)
    y = 3 * x + np.random.default_rng(1).normal(size=12)
    y[4] = np.nan
    pd.DataFrame({"period": range(1990, 2002), "x": x, "y": y, "z": 7}).to_csv(
        tmp_path / "data.csv", index=False
    )
    model = sfc.Model(equations=["y = b * x", "z = b"], parameters={"b": 1}, exogenous={"x": 0})
    fitted = model.calibrate("b", data=tmp_path / "data.csv", variables="y")
    assert fitted.parameters["b"] == pytest.approx(np.nansum(x * y) / (x[~np.isnan(y)] ** 2).sum())
    assert fitted.fit.loc["y"].index.tolist() == [1991, 1992, 1993, *range(1995, 2002)]


def test_parameters_that_cannot_be_told_apart_are_named():
    with pytest.warns(UserWarning, match="cannot tell alpha1 and alpha2 apart"):
        fitted = SIM.calibrate(["alpha1", "alpha2", "theta"], steady={"Y": 80, "Hh": 90})
    assert fitted.parameters["theta"] == pytest.approx(0.25)
    assert len(fitted.warnings) == 1


def test_a_parameter_without_effect_is_named():
    with pytest.warns(UserWarning, match="say nothing of alpha1"):
        SIM.calibrate(["alpha1", "theta"], steady={"Y": 80})


def test_a_bound_that_binds():
    with pytest.warns(UserWarning, match="bound|not every"):
        fitted = SIM.calibrate({"theta": (0.1, 0.22)}, steady={"Y": 80})
    assert fitted.warnings == (
        "theta is at its upper bound, 0.22",
        "not every target is met: Y is 90.9091 for 80",
    )


def test_an_unstable_fit_is_flagged():
    model = sfc.Model(equations=["x = a + 2 * x(-1)"], parameters={"a": -1}, initial={"x": 3})
    with pytest.warns(UserWarning, match="unstable"):
        assert model.calibrate("a", steady={"x": 2}).parameters["a"] == pytest.approx(-2)


@pytest.mark.parametrize(
    ("free", "arguments", "complaint"),
    [
        ("theta", {}, "give steady-state targets"),
        ("Y", {"steady": {"Y": 1}}, "endogenous"),
        ({"theta": 0.3}, {"steady": {"Y": 1}}, "a pair"),
        ({"theta": (1, 0)}, {"steady": {"Y": 1}}, "no room"),
        ("theta", {"steady": {"y": 1}}, "Did you mean Y"),
        ("theta", {"steady": {"Y": "high"}}, "not a number"),
        ("theta", {"steady": 100}, "a value for each target"),
        ("theta", {"data": pd.DataFrame({"Gd": [1, 2]})}, "nothing to fit"),
        ("theta", {"data": pd.DataFrame({"Y": [1, 2]}), "variables": ["Cd"]}, "cannot fit Cd"),
    ],
)
def test_bad_arguments(free, arguments, complaint):
    with pytest.raises(sfc.InputError, match=complaint):
        SIM.calibrate(free, **arguments)


def test_opening_values_may_be_a_series():
    fitted = SIM.calibrate("theta", steady={"Y": 80}, initial=pd.Series({"Hh": 1.0, "Hs": 1.0}))
    assert fitted.parameters["theta"] == pytest.approx(0.25)


def test_every_trial_continues_a_shocked_run_alike():
    run = SIM.simulate(5, shocks=[sfc.Shock("Gd", 25), sfc.Shock("theta", 0.3)])
    fitted = SIM.calibrate("theta", steady={"Y": 100}, initial=run)
    assert fitted.parameters["theta"] == pytest.approx(25 / 100)
    assert fitted.warnings == ()


def test_bounds_cannot_slip_to_another_parameter():
    with pytest.raises(sfc.InputError, match="name one input twice"):
        SIM.calibrate({"theta": None, "θ": (0, 1), "Gd": (0, 30)}, steady={"Y": 100})
