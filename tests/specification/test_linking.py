import math

import pytest
from typed_sim import EQUATIONS, FLOWS, STOCKS, assert_is_sim, frame, sim

import sfcmatrix as sfc


def with_money(stock, change, lagged):
    return sim(
        balance_sheet=frame({"Money": [stock, "", STOCKS["Money"][2]]}),
        transactions=frame(FLOWS | {"Change in money": [change, "", "+d(Hs)"]}),
        equations=[equation.replace("Hh(-1)", lagged) for equation in EQUATIONS],
    )


@pytest.mark.parametrize(
    ("stock", "change", "lagged", "name"),
    [
        ("$+H_h$", r"$-\Delta H_h$", "Hh(-1)", "Hh"),
        ("$+H_h$", r"$-\Delta H_h$", "H_h(-1)", "H_h"),
        ("+H_h", r"-\Delta H_h", "Hh(-1)", "Hh"),
        ("+H_h", "−ΔH_h", "Hh(-1)", "Hh"),
        ("+H_h", "-d(H_h)", "H_{h,-1}", "H_h"),
        ("+H^{h}", r"-\Delta H^{h}", "H^{h}_{t-1}", "Hh"),
        ("+H_{h,uk}", r"-\Delta H_{h,uk}", "H_h_uk(-1)", "H_h_uk"),
    ],
)
def test_a_typeset_symbol_takes_the_plain_name_with_its_letters(stock, change, lagged, name):
    model = with_money(stock, change, lagged)
    assert_is_sim(model)
    assert name in model.endogenous


@pytest.mark.parametrize("in_equation", ["alpha1", "α1", "α_1", r"\alpha_{1}", "α₁"])
@pytest.mark.parametrize("in_table", ["alpha1", "α1", "α_1", r"$\alpha_1$"])
def test_greek_is_the_same_name_however_it_is_written(in_equation, in_table):
    equations = [equation.replace("alpha1", in_equation) for equation in EQUATIONS]
    assert_is_sim(sim(equations=equations, parameters={in_table: 0.6, "alpha2": 0.4, "theta": 0.2}))


def test_plain_names_never_merge():
    values = {"Y_N": 1, "YN": 2, "π": 4, "pi": 8, "x_1_11": 16, "x_11_1": 32}
    model = sfc.Model(equations=["a = Y_N + π + x_1_11", "b = YN + pi + x_11_1"], parameters=values)
    assert model.simulate(1).data.loc[1, ["a", "b"]].tolist() == [21, 42]


def test_a_subscript_t_is_the_period_throughout_a_model_that_uses_it():
    model = sfc.Model(equations=["K_t = K_{t-1} + I_t", "I_t = 2 * G_t"], exogenous={"G": 3})
    assert model.simulate(2).data["K"].tolist() == [0, 6, 12]


def test_exp_of_a_negative_number_is_a_lag_only_of_a_variable():
    assert sfc.Model(equations="y = exp(-1)").simulate(1).data.loc[1, "y"] == pytest.approx(1 / math.e)
    assert sfc.Model(equations="y = exp(-1)", exogenous={"exp": 5}).simulate(1).data.loc[1, "y"] == 5


@pytest.mark.parametrize(
    ("equations", "parameters", "message"),
    [
        (["a = B_{h} + B^{h}"], {"Bh": 1}, "would both be named Bh"),
        (["a = x_{1,11} + x_{11,1}"], {}, "would both be named x111"),
        (["a = Y_{N}"], {"Y_N": 1, "YN": 2}, "could be Y_N or YN"),
        ([r"Y = 2 \cdot K^{a}", "K = 3"], {"a": 0.3}, "power or a name"),
        (["a = N_{t}"], {"N": 1, "Nt": 2}, "could be N or Nt"),
        (["a = alpha_1"], {"alpha_1": 1, r"\alpha_1": 2}, "each is given a value"),
    ],
)
def test_an_ambiguous_symbol_is_a_question(equations, parameters, message):
    with pytest.raises(sfc.InputError, match=message):
        sfc.Model(equations=equations, parameters=parameters)
