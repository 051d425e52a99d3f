"""Other ways in which modellers write the same accounts."""

import numpy as np
import pytest
import typed_sim
from typed_pc import BEHAVIOUR, FLOWS, STOCKS, B, T, assert_is_pc, pc
from typed_sim import frame

import sfcmatrix as sfc


def faults(model):
    return [finding for finding in model.audit().findings if finding.severity != "note"]


def sim_with(rows, **changes):
    return typed_sim.sim(transactions=frame(typed_sim.FLOWS | rows), **changes)


def test_bills_that_are_redeemed_and_issued_anew():
    flows = FLOWS.drop("Change in bills")
    flows.loc["Redeemed"] = ["+Bh(-1)", "", "-Bs(-1)", "", "+Bcb(-1)"]
    flows.loc["Issued"] = ["-Bh", "", "+Bs", "", "-Bcb"]
    assert not faults(pc(transactions=flows))
    assert_is_pc(pc(transactions=flows))


def test_a_stock_that_inflation_eats_gets_no_second_row():
    model = sim_with({"Change in money": ["-(Hh - Hh(-1) / 1.1)", "", "+(Hs - Hs(-1) / 1.1)"]})
    assert not faults(model)
    data = model.simulate(5).data
    np.testing.assert_allclose((data["Hh"] - data["Hh"].shift() / 1.1)[1:], (data["G"] - data["T"])[1:])


@pytest.mark.parametrize(
    ("rows", "equations"),
    [
        ({"Change in money": ["-NM + 0.1 * Hh(-1)", "", "+NM - 0.1 * Hh(-1)"]}, ["Hh = 0.9 * Hh(-1) + NM"]),
        ({"Change in money": ["", "", ""], "Money": ["-dHh", "", "+dHh"]}, []),
    ],
)
def test_flows_under_names_of_their_own(rows, equations):
    model = sim_with(rows, equations=typed_sim.EQUATIONS + equations)
    assert not faults(model)
    typed_sim.assert_is_sim(model)


def test_a_subsidy_on_saving_is_not_a_purchase():
    model = sim_with({"Subsidy": ["+0.1 * d(Hh)", "", "-0.1 * d(Hh)"]})
    assert not faults(model)
    assert model.simulate(1).data.loc[1, "Hh"] == pytest.approx(0.4 * 0.8 * 20 / 0.52 / 0.9)


def consols(stock, flow, equations=(), rows=None, **changes):
    """SIM in which households buy one more consol each period, at a rising price."""
    stocks = frame(typed_sim.STOCKS | {"Consols": [f"+{stock}", "", f"-{stock}"]})
    rows = {"Consols": [f"-({flow})", "", f"+({flow})"]} | (rows or {})
    equations = [*typed_sim.EQUATIONS, "p = p(-1) + 1", "Q = Q(-1) + 1", *equations]
    return sim_with(
        rows, balance_sheet=stocks, equations=equations, **{"initial": {"p": 2, "Q": 3}} | changes
    )


@pytest.mark.parametrize(
    "model",
    [
        lambda: consols("p * Q", "p * Q - p * Q(-1)"),
        lambda: consols("BV", "p * d(Q)", ["BV = p * Q"], initial={"p": 2, "Q": 3, "BV": 6}),
        lambda: consols("p * Q", "d(p * Q)", ["CG = d(p) * Q(-1)"], {"Gains": ["+CG", "", "-CG"]}),
    ],
)
def test_a_purchase_is_the_price_times_the_change_in_quantity_however_it_is_written(model):
    assert not faults(model())
    assert model().simulate(1).data.loc[1, "Hh"] == pytest.approx(0.4 * 0.8 * 20 / 0.52 - 3)


def test_an_opening_zero_that_the_equations_contradict_draws_a_warning():
    model = consols("BV", "p * d(Q)", ["BV = p * Q"])
    with pytest.warns(UserWarning, match="BV opens at 0, but its equation would make it 6"):
        model.simulate(1)
    assert [finding.kind for finding in faults(model)] == ["opening-state"]


def test_a_stock_that_is_an_input_cannot_be_shocked_into_being():
    stocks = frame(typed_sim.STOCKS | {"War loan": ["+WL", "", "-WL"]})
    model = typed_sim.sim(balance_sheet=stocks, parameters=typed_sim.PARAMETERS | {"WL": 50})
    typed_sim.assert_is_sim(model)
    with pytest.raises(sfc.SolveError, match=r"period 3.*War loan"):
        model.simulate(5, shocks=sfc.Shock("WL", 60, start=3))


def test_a_subtotal_is_not_taken_for_a_payment():
    model = sim_with({"Saving": ["Sh", "", "Sg"]}, equations=[*typed_sim.EQUATIONS, "Sh = W * Ns - T - C"])
    first = faults(model)[0]
    assert (first.severity, first.kind, first.row) == ("error", "subtotal", "Saving")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {T: FLOWS.rename(columns={"Government": "Govt."})},
            "has Government, but the transactions matrix has Govt.",
        ),
        ({T: STOCKS, B: FLOWS}, "are they swapped?"),
        ({T: FLOWS.T}, "transpose it"),
    ],
)
def test_matrices_that_do_not_belong_together_get_one_finding(changes, words):
    (finding,) = faults(pc(**changes, equations=BEHAVIOUR))
    assert words in finding.message


def test_a_shock_is_never_read_as_a_change():
    with pytest.raises(sfc.InputError, match="new value, not a change"):
        sfc.Shock("G", "+5")
