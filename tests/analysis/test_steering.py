"""Targets, instruments and add factors."""

import pandas as pd
import pytest

import sfcmatrix as sfc
from sfcmatrix import AddFactor, Shock, Target

SIM, PC = sfc.load("sim"), sfc.load("pc")


def same(first, second):
    pd.testing.assert_frame_equal(first, second, rtol=1e-9, atol=1e-9, check_index_type=False)


def test_the_spending_that_holds_output():
    run = SIM.simulate(8, targets=Target("Y", 110, instrument="Gd", start=2, end=6))
    data = run.data
    expected = 110 * (1 - 0.6 * 0.8) - 0.4 * data["Hh"].shift()
    assert data.loc[2:6, "Gd"].tolist() == pytest.approx(expected.loc[2:6].tolist(), rel=1e-12)
    assert data.loc[2:6, "Y"].tolist() == [110] * 5
    assert data.loc[[1, 7, 8], "Gd"].tolist() == [20] * 3
    assert run.audit().ok
    assert "110" in run.table("transactions", period=4).to_markdown()
    same(run.baseline.data, SIM.simulate(8).data)


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("pc", {"Y": "G", "Bh": "r"}),
        ("reg", {"Y_S": "G_S"}),
        ("growth", {"Yk": "GRg"}),
        ("insout", {"s": "g"}),
    ],
)
def test_a_solved_instrument_reproduces_its_target(name, pairs):
    model = sfc.load(name)
    base = model.simulate(10).data
    targets = [Target(each, 1.01 * base.loc[3:, each], instrument) for each, instrument in pairs.items()]
    held = model.simulate(10, targets=targets).data
    again = model.simulate(10, shocks=[Shock(each, held[each]) for each in pairs.values()]).data
    for target in targets:
        assert again.loc[3:, target.name].tolist() == pytest.approx(target.value.tolist(), rel=1e-10)
    same(held / (1 + abs(base).max()), again / (1 + abs(base).max()))


def test_setting_an_equation_aside():
    run = SIM.simulate(4, targets=[Target("Cd", 50, end=3), Target("Cd", 60, start=2, end=2)])
    assert run.data.loc[1:3, "Y"].tolist() == pytest.approx([70, 80, 70])
    assert run.data.loc[4, "Y"] == pytest.approx((20 + 0.4 * run.data.loc[3, "Hh"]) / 0.52)
    assert run.audit().ok


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("pc", "Bh"),
        ("lp", "BLd"),
        ("growth", "Ck"),
        ("growth", "Bhd"),
        ("openflex", "c_k_uk"),
        ("insout", "W"),
    ],
)
def test_holding_a_variable_on_its_own_path_changes_nothing(name, variable):
    model = sfc.load(name)
    base = model.simulate(5).data
    held = model.simulate(5, targets=Target(variable, base[variable])).data
    same(held / (1 + abs(base).max()), base / (1 + abs(base).max()))


def test_an_add_factor_is_a_term_in_the_equation():
    edited = PC.replace(equations={"C": "C = alpha1 * YD + alpha2 * V(-1) + extra"}, exogenous={"extra": 0})
    expected = edited.simulate(8, shocks=Shock("extra", 2, 3, 5)).data.drop(columns="extra")
    run = PC.simulate(8, add_factors=AddFactor("C", 2, 3, 5))
    same(run.data, expected)
    same(run.baseline.data, PC.simulate(8).data)


def test_a_continued_run_keeps_its_targets():
    changes = {"targets": Target("Y", 110, "G", start=2), "add_factors": AddFactor("C", 1, 3, 6)}
    first = PC.simulate(4, **changes)
    same(PC.simulate(5, initial=first).data, PC.simulate(9, **changes).data.loc[4:])
    with pytest.raises(sfc.InputError, match="still in force"):
        PC.steady_state(initial=first)


def test_on_the_calendar_of_data():
    data = pd.DataFrame({"Gd": 25.0}, index=pd.period_range("2020Q3", periods=8, freq="Q"))
    run = SIM.simulate(data=data, targets=Target("Y", 90, "Gd", start=2021, end=2021))
    assert (run.data["Y"] == 90).tolist() == [False] * 2 + [True] * 4 + [False] * 2
    assert run.data["Gd"].iloc[-1] == 25


@pytest.mark.parametrize(
    ("model", "changes", "complaint"),
    [
        (SIM, {"targets": Target("Hh", 5)}, "(?s)accounting identity determines it.*Households column"),
        (SIM, {"targets": Target("Y", 5)}, "(?s)only a total.*instrument"),
        (PC, {"add_factors": AddFactor("Y", 5)}, "accounting identity"),
        (PC, {"targets": Target("Y", 110, "r")}, "no effect on it within a period"),
        (PC, {"targets": [Target("Y", 110, "G"), Target("C", 90, "lambda0")]}, "cannot"),
        (SIM.replace(equations=[*SIM.equations, "d(Hs) = Gd - Td"]), {"targets": Target("Hs", 5)}, "rest on"),
    ],
)
def test_what_cannot_be_held(model, changes, complaint):
    with pytest.raises((sfc.ModelError, sfc.SolveError), match=complaint):
        model.simulate(3, **changes)


def test_a_target_out_of_reach():
    model = sfc.Model(equations=["y = exp(a)"], parameters={"a": 0})
    with pytest.raises(sfc.SolveError, match="the target for y by a") as caught:
        model.simulate(3, targets=Target("y", -1, "a", start=2))
    assert (caught.value.period, list(caught.value.data)) == (2, ["y", "a"])


@pytest.mark.parametrize(
    ("targets", "complaint"),
    [
        (Target("y", 1, "Gd"), "Did you mean Y"),
        (Target("Gd", 1), "Set it with a Shock"),
        (Target("Y", 1, "Cd"), "cannot free Cd: it is endogenous"),
        (Target("Y", 1, "Gd", start=9), "the target for Y starts in period 9, outside"),
        (Target("Y", pd.Series({1: 5, 3: 5}), "Gd"), "no value for 2"),
        ([Target("Y", 1, "Gd"), Target("Cd", 1, "Gd")], "Each target needs its own"),
        ({"Y": 110}, "list of Target"),
        (Shock("Y", 110), "list of Target"),
    ],
)
def test_bad_targets(targets, complaint):
    with pytest.raises(sfc.InputError, match=complaint):
        SIM.simulate(3, targets=targets)


def test_a_bad_value_is_refused_at_once():
    with pytest.raises(sfc.InputError, match="add factor for C"):
        AddFactor("C", [1, 2])


def test_a_plus_sign_suits_an_add_factor_but_not_a_target():
    assert AddFactor("Cd", "+2").value == 2
    with pytest.raises(sfc.InputError, match="target for Y: a target gives the new value"):
        Target("Y", "+2")
