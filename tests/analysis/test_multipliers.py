"""Multipliers, against closed forms and finite differences."""

import numpy as np
import pandas as pd
import pytest

import sfcmatrix as sfc


def differenced(model, name, periods, start=None, end=None):
    value = {**model.parameters, **model.exogenous}[name]
    step = 1e-5 * value
    up, down = (
        model.simulate(periods, shocks=sfc.Shock(name, value + side, start, end)).data[model.endogenous]
        for side in (step, -step)
    )
    return (up - down) / (2 * step), abs(up).max() / abs(value)


def test_sim_path():
    impact, root = 1 / (1 - 0.6 * 0.8), 11 / 13
    expected = [0, *(5 - (5 - impact) * root**t for t in range(20))]
    assert sfc.load("sim").multipliers("Gd", 20)["Y"].tolist() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("library", "name", "start", "end"),
    [
        ("pc", "r", 3, None),
        ("pcex2", "theta", 2, 4),
        ("lp", "rb", 2, 2),
        ("insout", "alpha1", None, None),
        ("growth", "GRg", 2, 6),
        ("openflex", "r_us", 3, None),
    ],
)
def test_paths_match_finite_differences(library, name, start, end):
    model = sfc.load(library)
    expected, sizes = differenced(model, name, 12, start, end)
    found = model.multipliers(name, 12, start=start, end=end)
    assert abs(expected).max().max() > 0.1
    assert (abs(found - expected) <= 1e-5 * abs(expected).max() + 1e-8 * sizes + 1e-6).all().all()


def test_no_periods():
    assert sfc.load("sim").multipliers("Gd", 0)["Y"].tolist() == [0]


def test_several_inputs_on_a_calendar():
    data = pd.DataFrame({"Gd": [20.0, 21, 22, 23]}, index=pd.period_range("2020Q1", periods=4, freq="Q"))
    found = sfc.load("sim").multipliers(["Gd", "theta"], data=data, start="2020Q3")
    assert found.index.equals(data.index)
    assert found["Gd", "Y"].tolist()[:3] == pytest.approx([0, 0, 1 / 0.52])
    assert found.columns.names == ["input", "variable"]


def test_sim_steady_state():
    found = sfc.load("sim").steady_state().multipliers()
    assert found.loc["Y", ["Gd", "theta", "alpha1"]].tolist() == pytest.approx([5, -500, 0], rel=1e-12)
    assert found.loc["Hs", "alpha2"] == pytest.approx(-80 / 0.4, rel=1e-12)


@pytest.mark.parametrize(
    ("library", "name"), [("pc", "r"), ("lp", "theta"), ("openg", "mu_S"), ("openflex", "r_us")]
)
def test_steady_states_match_finite_differences(library, name):
    model = sfc.load(library)
    rest = model.simulate(500 if library == "openflex" else 200)
    value = rest.data[name].iloc[-1]
    up, down = (
        model.steady_state(initial=rest, shocks=sfc.Shock(name, value * s)).values for s in (1.0001, 0.9999)
    )
    expected = ((up - down) / (2e-4 * value))[model.endogenous]
    found = model.steady_state().multipliers(name)[name]
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=1e-5, abs=1e-5)


def test_a_step_moves_a_variable_that_follows_changes():
    model = sfc.Model(
        equations=["d(rm) = 0.9 * d(rb(-1))", "y = 0.5 * y(-1) + rm"],
        exogenous={"rb": 0.03},
        initial={"rm": 0.02},
    )
    assert model.steady_state().multipliers()["rb"].to_dict() == pytest.approx({"rm": 0.9, "y": 1.8})


def test_what_would_drift_has_no_finite_multiplier():
    model = sfc.load("open")
    found = model.steady_state().multipliers("G_N")["G_N"]
    assert found[["or_N", "or_S"]].tolist() == [-np.inf, np.inf]
    assert found["Y_S"] == pytest.approx(differenced(model, "G_N", 200)[0]["Y_S"].iloc[-1], rel=1e-5)


def test_on_a_growth_path():
    model = sfc.Model(
        equations=["G = (1 + g) * G(-1)", "Y = c0 + c * Y(-1) + G", "share = Y / G"],
        parameters={"g": 0.03, "c": 0.6, "c0": 0},
        initial={"G": 10, "Y": 20},
    )
    found = model.steady_state().multipliers()
    # share = (1 + g) / (1 + g - c)
    assert found["c"].tolist() == pytest.approx([0, 10 * 1.03 / 0.43**2, 1.03 / 0.43**2])
    assert found["g"].tolist() == pytest.approx([np.inf, np.inf, -0.6 / 0.43**2])
    assert found["c0"].isna().all()


def test_a_share_that_must_add_up_cannot_move_alone():
    pc = sfc.load("pc")
    model = pc.replace(
        equations=[*pc.equations, "Hh / V = mu0 - lambda1 * r + lambda2 * YD / V"], parameters={"mu0": 0.365}
    )
    with pytest.raises(sfc.ModelError, match="lambda0 cannot change by itself"):
        model.multipliers("lambda0", 3)
    found = model.steady_state().multipliers(["lambda0", "G"])
    assert found["lambda0"].isna().all()
    assert found["G"].notna().all()


def test_an_infinite_slope_matters_only_if_it_is_moved():
    model = sfc.Model(equations=["y = sqrt(a) + 2 * b"], exogenous={"a": 0, "b": 1})
    assert model.multipliers("b", 1)["y"].tolist() == [0, 2]
    with pytest.raises(sfc.SolveError, match="no derivative"):
        model.multipliers("a", 1)


@pytest.mark.parametrize(
    ("inputs", "complaint"),
    [("Y", "endogenous"), ("gd", "Did you mean Gd"), ([], "at least one"), (5, "no parameter")],
)
def test_bad_inputs(inputs, complaint):
    with pytest.raises(sfc.InputError, match=complaint):
        sfc.load("sim").multipliers(inputs)
