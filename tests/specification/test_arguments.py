import numpy as np
import pandas as pd
import pytest
from typed_sim import EQUATIONS, FLOWS, PARAMETERS, assert_is_sim, frame, sim, specification

import sfcmatrix as sfc
from sfcmatrix._specification.arguments import from_arguments, read_initial


@pytest.mark.parametrize(
    "equations",
    [
        "\n  Y ~ C + G,\n  T ~ theta * W * Ns,  # R\n  C ~ alpha1 * (W * Ns - T) + alpha2 * Hh[-1],\n",
        "' EViews\nm.append Y = C + G ' output\nm.append T = theta*W*Ns\nm.append @identity " + EQUATIONS[2],
        "Y = C +\n  G;\r\nT = theta * W\n  * Ns; // tax\r"
        "C = alpha1 * (W * Ns  # income\n - T) + alpha2 * Hh(-1)",
        r"\begin{align}" + "\n" + r"Y &= C + G \\" + "\n" + "\n".join(EQUATIONS[1:]) + "\n" + r"\end{align}",
        "eqs <- sfcr_set(\n" + ",\n".join(EQUATIONS) + "\n)",
        [f"model.add('{equation}')  # pysolve" for equation in EQUATIONS],
        pd.Series(EQUATIONS),
        pd.DataFrame({"Equation": EQUATIONS}),
    ],
)
def test_scripts_from_other_tools(equations):
    assert_is_sim(sim(equations=equations))


def test_values_as_series_tables_and_text():
    table = pd.DataFrame({"Name": ["G", "W"], "Value": [20, "4/2"]})
    assert_is_sim(sim(parameters=pd.Series(PARAMETERS | {"theta": "20%"}), exogenous=table))


def test_exogenous_series_by_period():
    exogenous = from_arguments(exogenous=pd.DataFrame({"year": [2001, 2000], "G": [2, 1]})).exogenous
    assert exogenous["G"].to_dict() == {2000: 1, 2001: 2}


def test_what_is_given_is_copied():
    series = pd.Series([20.0] * 5)
    model = sim(exogenous={"G": series, "W": 2})
    series[:] = 0
    assert_is_sim(model)


def test_initial_values_may_be_lagged():
    assert read_initial({"Y": 1, "Y(-1)": 2, "B_{h,-2}": 3}) == {("Y", 0): 1, ("Y", 1): 2, ("Bh", 2): 3}


def test_scenarios_as_shocks_or_as_a_table():
    table = pd.DataFrame(
        {"Scenario": ["up", None], "Name": ["G", "W"], "Value": [25, 3], "To": [np.nan, 7.0]}
    )
    shocks = (sfc.Shock("G", 25), sfc.Shock("W", 3, end=7))
    assert sim(scenarios=table).scenarios == sim(scenarios={"up": shocks}).scenarios == {"up": shocks}


def test_variables_as_a_dict_or_a_table():
    table = pd.DataFrame({"Description": ["Output", "Cash"], "LaTeX": [None, "$H^h$"]}, index=["Y", "Hh"])
    as_dict = from_arguments(variables={"Y": "Output", "Hh": ("Cash", "H^h")})
    assert from_arguments(variables=table).variables == as_dict.variables


def test_listed_sectors_fix_order_and_spelling():
    model = sim(sectors=["GOVERNMENT", "Firms", "House holds"])
    columns = specification(model).transactions.columns
    assert [column.sector for column in columns] == model.sectors == ["GOVERNMENT", "Firms", "House holds"]
    assert columns[0].label == "Government"
    assert_is_sim(model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sectors": ["Households", "Firms", "Goverment"]}, "Did you mean Goverment"),
        ({"currencies": {"Frims": "xr"}}, "Did you mean Firms"),
        ({"parameters": PARAMETERS | {"G": 1}}, "both a parameter and an exogenous"),
        ({"parameters": {"theta": np.nan}}, "theta: the value must be a finite"),
        ({"parameters": {"theta": 10**400}}, "finite"),
        ({"parameters": {"theta": None}}, "not None"),
        ({"parameters": {"theta": "alpha1 / 3"}}, "not a number"),
        ({"parameters": {"theta": pd.Series([1])}}, "Only an exogenous"),
        ({"parameters": {"tax rate": 1}}, "not a name"),
        ({"parameters": {"theta(-1)": 1}}, "has a lag"),
        ({"parameters": pd.Series([1, 2], ["a", "a"])}, "a is given twice"),
        ({"exogenous": {"G": [1, 2]}}, "Series indexed by period"),
        ({"exogenous": {"G": pd.Series([1, 2], [3, 3])}}, "period 3 is given twice"),
        ({"initial": {"Y(-1)": 1, "Y[-1]": 2}}, "given twice"),
        ({"equations": ["Y = C + G", 3]}, "equation 2 must be a string"),
        ({"equations": ["Y = C' + G"]}, "equation 1: .* quotation"),
        ({"equations": "Y = C +\nT = 2"}, "line 1"),
        ({"scenarios": {"up": {"G": 25}}}, "give a Shock"),
        ({"transactions": FLOWS}, "must be a DataFrame"),
        ({"transactions": frame(FLOWS | {"Taxes": ["-T", "", "+T +"]})}, "row Taxes, column Government"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises(sfc.InputError, match=message):
        sim(**changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("G", np.inf), "finite"),
        ((3, 1), "not a name"),
        (("G", 1, 5, 4), "ends at 4, before it starts at 5"),
        (("G", 1, "2005Q2", "2005Q1"), "before it starts"),
        (("G", 1, [5]), "period labels"),
    ],
)
def test_a_bad_shock_is_refused_at_once(arguments, message):
    with pytest.raises(sfc.InputError, match=message):
        sfc.Shock(*arguments)
