"""Steady states and their roots, against closed forms."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

import sfcmatrix as sfc


def exactly(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_sim_at_its_defaults():
    steady = sfc.load("sim").steady_state()
    root = 1 - 0.2 * 0.4 / (1 - 0.6 * (1 - 0.2))
    assert steady.values[["Y", "Hh", "Hs", "Gd"]].tolist() == exactly([100, 80, 80, 20])
    assert steady.eigenvalues.tolist() == exactly([root])
    assert steady.half_life == exactly(math.log(0.5) / math.log(root))
    assert (steady.stable, steady.unit_roots, steady.cycle_length, steady.regimes) == (True, 0, None, ())
    assert not steady.growth.any()


@pytest.mark.parametrize("spending", [2e-11, 35, 2e15])
def test_sim_in_any_units(spending):
    model = sfc.load("sim").replace(parameters={"Gd": spending, "theta": 0.3, "alpha1": 0.7, "alpha2": 0.1})
    steady = model.steady_state()
    assert steady.values[["Y", "Hh"]].tolist() == exactly([spending / 0.3, 3 * 0.7 * spending / 0.3])
    assert steady.eigenvalues.tolist() == exactly([1 - 0.3 * 0.1 / (1 - 0.7 * 0.7)])


def test_pc():
    model = sfc.load("pc").replace(parameters={"G": 27, "r": 0.04, "alpha2": 0.3})
    p = {**model.parameters, **model.exogenous}
    # With no saving V = a3 * YD, and a balanced budget has theta * YD / (1 - theta) = G + r * Bh.
    a3 = (1 - p["alpha1"]) / p["alpha2"]
    bills = (p["lambda0"] + p["lambda1"] * p["r"]) * a3 - p["lambda2"]
    income = p["G"] / (p["theta"] / (1 - p["theta"]) - p["r"] * bills)
    expected = [income, income + p["G"], a3 * income, bills * income, (a3 - bills) * income]
    assert model.steady_state().values[["YD", "Y", "V", "Bh", "Hs"]].tolist() == exactly(expected)


@pytest.mark.parametrize(
    ("changes", "stable"),
    [
        ({}, True),
        ({"alpha0": 40}, True),
        ({"gamma": 0.9, "alpha0": 26}, False),
        ({"kappa": 1.9}, True),
        ({"kappa": 1.95}, False),
        ({"kappa": 3}, False),
    ],
)
def test_bmw(changes, stable):
    model = sfc.load("bmw").replace(parameters=changes)
    alpha0, alpha1, alpha2, delta, gamma, kappa = (
        model.parameters[name] for name in ("alpha0", "alpha1", "alpha2", "delta", "gamma", "kappa")
    )
    # Mh = K = kappa * Y, and C = YD = Y - delta * K.
    output = alpha0 / ((1 - alpha1) * (1 - delta * kappa) - alpha2 * kappa)
    # Y = delta * K(-1) + (alpha0 + alpha2 * K(-1) + gamma * (kappa * Y(-1) - K(-1))) / (1 - alpha1)
    transition = [
        [gamma * kappa / (1 - alpha1), delta + (alpha2 - gamma) / (1 - alpha1)],
        [gamma * kappa, 1 - gamma],
    ]
    steady = model.steady_state()
    assert steady.values[["Y", "K", "Ms"]].tolist() == exactly([output, kappa * output, kappa * output])
    assert np.sort_complex(steady.eigenvalues) == exactly(np.sort_complex(np.linalg.eigvals(transition)))
    assert steady.stable is stable
    assert ("unstable" in repr(steady)) is not stable


def test_roots_of_a_nonlinear_model_with_long_lags():
    model = sfc.Model(equations=["x = 1 + 0.5 * sqrt(x(-1)) - 0.3 * x(-3)"], initial={"x": 1})
    x, z = sympy.Symbol("x", positive=True), sympy.Symbol("z")
    (rest,) = sympy.solve(1 + sympy.sqrt(x) / 2 - sympy.Rational(13, 10) * x)
    roots = sympy.Poly(z**3 - z**2 * sympy.N(1 / (4 * sympy.sqrt(rest)), 30) + 0.3).nroots()
    roots = sorted(map(complex, roots), key=lambda root: (-round(abs(root), 9), -root.imag))
    steady = model.steady_state()
    assert steady.values["x"] == exactly(float(rest))
    assert steady.eigenvalues.tolist() == exactly(roots)
    assert steady.cycle_length == exactly(2 * math.pi / np.angle(roots[0]))


def test_a_gap_in_the_accounts_that_would_earn_interest_is_no_root():
    assert sfc.load("bmwk").steady_state().stable


def test_a_model_without_lags_has_no_roots():
    steady = sfc.Model(equations=["Y = C + G", "C = 0.8 * Y"], exogenous={"G": 20}).steady_state()
    assert steady.values["Y"] == exactly(100)
    assert (len(steady.eigenvalues), steady.stable, steady.half_life) == (0, True, 0)


def test_an_economy_that_runs_down_comes_to_nothing():
    steady = sfc.load("sim").steady_state(shocks=sfc.Shock("Gd", 0, start=30))
    assert not steady.values[["Y", "Hh", "Cd"]].any()
    assert not steady.growth.any()
    assert steady.eigenvalues.tolist() == exactly([11 / 13])


def test_inputs_are_held_at_their_last_values():
    sim = sfc.load("sim")
    assert sim.replace(exogenous={"Gd": pd.Series([20, 22, 30], [1, 2, 3])}).steady_state().values[
        "Y"
    ] == exactly(150)
    assert sim.steady_state(shocks=[sfc.Shock("Gd", 40, start=900)]).values["Y"] == exactly(200)
    assert sim.steady_state(shocks=[sfc.Shock("Gd", 40, end=900)]).values["Y"] == exactly(100)
    assert sim.steady_state(initial=sim.simulate(9, shocks=sfc.Shock("Gd", 30))).values["Y"] == exactly(150)


def test_a_steady_state_can_be_sent_between_processes():
    steady = pickle.loads(pickle.dumps(sfc.load("sim").steady_state()))
    assert steady.multipliers("Gd").loc["Y", "Gd"] == exactly(5)


def test_regimes_are_named():
    model = sfc.Model(equations=["x = 0.5 * x(-1) + min(2, x(-1) + 1) + (x(-1) > 9)", "y = max(x, 4)"])
    steady = model.steady_state()
    assert steady.values["x"] == exactly(4)
    assert steady.regimes[:2] == ("min(2, x(-1) + 1) is 2", "x(-1) > 9 is false")
    assert steady.regimes[2].endswith("on the edge")
    assert "x(-1) &gt; 9 is false" in steady._repr_html_()


SOLOW = sfc.Model(
    equations=[
        "L = (1 + n) * L(-1)",
        "A = (1 + a) * A(-1)",
        "Y = A * K(-1)^alpha * L^(1 - alpha)",
        "d(K) = s * Y - delta * K(-1)",
    ],
    parameters={"n": 0.01, "a": 0.02, "alpha": 0.3, "s": 0.2, "delta": 0.05},
    initial={"K": 1, "L": 3, "A": 1},
)


def test_balanced_growth():
    steady = SOLOW.steady_state()
    g = 1.02 ** (1 / 0.7) * 1.01 - 1
    assert steady.growth[["L", "A", "Y", "K"]].tolist() == exactly([0.01, 0.02, g, g])
    assert steady.ratios("Y").to_dict() == exactly({"Y": 1, "K": 0.2 * (1 + g) / (g + 0.05)})
    assert steady.values[["L", "A", "Y"]].tolist() == exactly([3, 1, 3 * (0.2 / (g + 0.05)) ** (0.3 / 0.7)])
    assert steady.eigenvalues.tolist() == exactly([(0.3 * (g + 0.05) + 0.95) / (1 + g)])
    assert steady.stable
    assert "balanced growth" in repr(steady)


def test_growth_that_dwarfs_a_constant():
    model = sfc.Model(
        equations=["G = 1.03 * G(-1)", "Y = C + G", "C = 5 + 0.6 * Y(-1)", "e = -0.5 * e(-1) - 0.6 * e(-2)"],
        initial={"G": 10, "e": 1},
    )
    steady = model.steady_state()
    assert steady.growth["Y"] == exactly(0.03)
    assert steady.ratios("G")["Y"] == exactly(1.03 / 0.43)


def test_a_knife_edge_growth_path_is_unstable():
    harrod = sfc.Model(
        equations=[
            "K = K(-1) * (1 + g)",
            "g = g(-1) + 0.05 * (u(-1) - 0.8)",
            "0.05 * Y = d(K)",
            "u = Y / K(-1)",
        ],
        initial={"K": 100, "g": 0.042, "u": 0.84},
    )
    steady = harrod.steady_state()
    assert steady.growth["Y"] == exactly(0.04)
    assert steady.eigenvalues.tolist() == exactly([2])
    assert not steady.stable


@pytest.mark.parametrize(
    ("name", "complaint"), [("y", "Did you mean Y"), ("gap", "is 0"), (3, "no variable")]
)
def test_bad_ratios(name, complaint):
    steady = sfc.Model(equations=["Y = 0.5 * Y(-1) + 1", "gap = d(Y)"]).steady_state()
    with pytest.raises(sfc.InputError, match=complaint):
        steady.ratios(name)


@pytest.mark.parametrize("undefined", ["1 / 0", "1 / (1 - 1)"])
def test_a_branch_that_is_not_taken_may_be_undefined(undefined):
    model = sfc.Model(equations=[f"x = ifelse(a > 0, a * x(-1) + 1, {undefined})"], parameters={"a": 0.5})
    assert model.steady_state().values["x"] == pytest.approx(2)
    assert model.multipliers("a", 2)["x"].tolist() == pytest.approx([0, 0, 1])


def test_a_scenario_that_starts_after_the_series_is_not_silently_left_out():
    model = sfc.load("sim").replace(exogenous={"W": pd.Series(1.0, range(4))})
    with pytest.raises(sfc.InputError, match="shock to Gd starts after the model's series end, in period 3"):
        model.steady_state(scenario="spending_rise")
