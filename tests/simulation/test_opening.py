"""Runs that open from data, from another run or from a steady state."""

import numpy as np
import pandas as pd
import pytest

import sfcmatrix as sfc
from sfcmatrix import Shock

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIM, PC = sfc.load("sim"), sfc.load("pc")


@pytest.mark.parametrize("columns", [["Y", "Bh", "r"], ["Y", "V", "r"]])
def test_data_with_some_stocks_keep_the_models_others(columns):
    whole = PC.simulate(30, scenario="bill_rate_rise").data
    np.testing.assert_allclose(PC.simulate(data=whole[columns]).data, whole)
    guess = PC.replace(parameters={"alpha1": 0.5, "alpha2": 0.3})
    fitted = guess.calibrate(["alpha1", "alpha2"], data=whole[columns])
    assert fitted.parameters.tolist() == pytest.approx([0.6, 0.4])


def test_stocks_that_cannot_be_kept_are_named_unless_the_data_determine_them():
    model = PC.replace(initial={**dict.fromkeys(PC.initial), "r": 0.025, "Hh": 20, "Bh": 60, "V": 80})
    with pytest.warns(UserWarning, match="Hh opens at 0 for 20 and V opens at 70 for 80"):
        assert model.simulate(data=pd.DataFrame({"Bh": [70, 0]})).data.loc[0, "V"] == 70
    assert model.simulate(data=pd.DataFrame({"Bh": [70, 0], "V": [70, 0]})).data.loc[0, "Hh"] == 0
    assert model.simulate(data=pd.DataFrame({"Bh": [70, 0]}), initial={"Hh": 5}).data.loc[0, "V"] == 75


def test_a_variant_carries_the_shocks_to_the_inputs_that_it_leaves_alone():
    run = SIM.simulate(5, shocks=[Shock("Gd", 25), Shock("theta", 0.3)])
    last = SIM.replace(parameters={"theta": 0.25}).simulate(200, initial=run).data.iloc[-1]
    assert last[["Gd", "theta", "Y"]].tolist() == pytest.approx([25, 0.25, 100])


@pytest.mark.parametrize(
    "changes", [{"parameters": {"theta": 0.25}}, {"equations": [*SIM.equations, "half = Y / 2"]}]
)
def test_a_variant_carries_targets_unless_it_sets_the_instrument(changes):
    run = SIM.simulate(5, targets=[sfc.Target("Y", 110, instrument="Gd"), sfc.Target("Cd", 80)])
    assert SIM.replace(**changes).simulate(2, initial=run).data.loc[7, "Gd"] == pytest.approx(30)
    assert SIM.replace(exogenous={"Gd": 21}).simulate(2, initial=run).data.loc[7, "Y"] == pytest.approx(101)


def test_a_shock_from_the_steady_state():
    data = SIM.simulate(3, initial=SIM.steady_state(), shocks=Shock("Gd", 25, start=2)).data
    assert data["Y"].loc[:2].to_dict() == pytest.approx({0: 100, 1: 100, 2: 100 + 5 / 0.52})


def test_a_steady_state_keeps_its_inputs_and_has_no_calendar():
    steady = SIM.steady_state(shocks=Shock("Gd", 25))
    assert SIM.simulate(3, initial=steady).data["Y"].tolist() == pytest.approx([125] * 4)
    dated = SIM.replace(exogenous={"Gd": pd.Series({1990: 25, 1991: 30})}).simulate(initial=steady)
    assert dated.data["Y"].to_dict() == pytest.approx({1990: 125, 1991: 125 + 5 / 0.52})
    sweep = SIM.sweep(sfc.grid({"Gd": [30]}), periods=1, initial=steady)
    assert sweep.data["Y"].tolist() == pytest.approx([125, 125 + 5 / 0.52])


def test_a_growth_path_gives_the_deeper_lags():
    model = sfc.Model(equations=["x = 0.7 * x(-1) + 0.44 * x(-2)"], initial={"x": 1})
    path = model.simulate(3, initial=model.steady_state()).data["x"]
    assert (path / path[0]).tolist() == pytest.approx([1, 1.1, 1.21, 1.331])


def test_a_scenario_that_starts_after_the_horizon_is_pointed_out():
    model = SIM.replace(scenarios={"late": [Shock("Gd", 25, 70), Shock("Gd", 30, 90)]})
    with pytest.warns(UserWarning, match="late changes nothing in this run, which ends at 69: it starts 70"):
        model.simulate(69, scenario="late")
    assert model.simulate(70, scenario="late").data["Gd"].iloc[-1] == 25
    assert model.steady_state(scenario="late").values["Y"] == pytest.approx(150)


def test_a_percentage_for_a_level_is_pointed_out():
    with pytest.warns(UserWarning, match=r"10% is the number 0\.1, not 10% of Gd, which is 20"):
        assert SIM.simulate(1, shocks=Shock("Gd", "10%")).data.loc[1, "Gd"] == 0.1
    with pytest.warns(UserWarning, match="not 110% of Gd"):
        SIM.replace(exogenous={"Gd": "110%"})
    with pytest.warns(UserWarning, match="not 5% of C,"):
        PC.simulate(1, initial=PC.steady_state(), add_factors=sfc.AddFactor("C", "5%"))
    fine = [Shock("theta", "25%"), Shock("Gd", 0.1), Shock("W", "90%")]
    assert SIM.simulate(1, shocks=fine).data.loc[1, "theta"] == 0.25
