import numpy as np
import pandas as pd
import pytest
import typed_pc
import typed_sim
from hypothesis import given, settings
from hypothesis import strategies as st
from typed_pc import ACCOUNTING, BEHAVIOUR, FLOWS, STOCKS, assert_is_pc, pc, typed_out

import sfcmatrix as sfc


def roles(model):
    return dict(zip(model.identities["source"], model.identities["role"], strict=True))


@pytest.mark.parametrize("build", [pc, typed_out])
def test_money_held_equals_money_issued_is_found_with_no_hint(build):
    assert build().redundant == ["Hh = Hs"]
    assert_is_pc(build())


@pytest.mark.parametrize("name", ["sim", "simex", "pcex2", "lp2"])
def test_the_founding_models_leave_out_money_and_nothing_else(name):
    model = sfc.load(name)
    assert not typed_sim.specification(model).redundant
    assert model.redundant == ["Hh = Hs"]


def test_each_identity_has_its_role():
    found = roles(pc())
    assert found["the Consumption row of the transactions matrix"] == "cancels"
    assert found["the Firms column of the transactions matrix"] == "solves"
    assert found["the Interest row of the transactions matrix"] == "implied"
    assert found["the Money row of the balance sheet"] == "redundant"
    solved = pc().identities["solves_for"].dropna()
    assert sorted(solved) == ["Bcb", "Bs", "Hh", "Hs", "V", "Vg", "Y"]


@settings(max_examples=25)
@given(st.randoms(use_true_random=False), st.sets(st.sampled_from(ACCOUNTING)))
def test_paths_do_not_depend_on_order_or_on_identities_typed_out(random, typed):
    def shuffled(frame):
        return frame.loc[
            random.sample(list(frame.index), len(frame)), random.sample(list(frame), frame.shape[1])
        ]

    equations = random.sample(BEHAVIOUR + sorted(typed), len(BEHAVIOUR) + len(typed))
    model = pc(balance_sheet=shuffled(STOCKS), transactions=shuffled(FLOWS), equations=equations)
    assert_is_pc(model)
    assert model.redundant == ["Hh = Hs"]


@settings(max_examples=20)
@given(st.sampled_from(["sim", "lp2", "bmw", "dis", "open"]), st.data())
def test_paths_do_not_depend_on_the_redundant_identity_or_on_any_identity_typed_out(name, data):
    model = sfc.load(name)
    table = model.identities[model.identities["role"] != "cancels"]
    typed = data.draw(st.lists(st.sampled_from(table["equation"].tolist()), max_size=4, unique=True))
    budgets = table[(table["matrix"] == "transactions") & table["column"].notna()]
    choice = data.draw(st.sampled_from(budgets["source"].tolist()))
    scenario = next(iter(model.scenarios))
    expected = model.simulate(35, scenario=scenario).data
    for variant in (model.replace(equations=model.equations + typed), model.replace(redundant=choice)):
        found = variant.simulate(35, scenario=scenario).data
        pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    ("choice", "reported"),
    [("Bills", "Bh + Bcb = Bs"), ("Bs - Bcb = Bh", "Bh + Bcb = Bs"), ("firms", "C + G = Y")],
)
def test_the_redundant_identity_may_be_chosen_by_label_or_equation(choice, reported):
    model = pc(redundant=choice)
    assert model.redundant == [reported]
    assert roles(model)["the Money row of the balance sheet"] == "solves"
    assert_is_pc(model)


def test_a_wrong_choice_of_redundant_identity_is_refused():
    with pytest.raises(sfc.InputError, match="Did you mean Bills"):
        pc(redundant="Bils")
    with pytest.raises(sfc.ModelError, match="Hh = Bs"):
        pc(redundant="Hh = Bs").simulate(3)
    with pytest.raises(sfc.ModelError, match="needs it to determine"):
        pc(redundant=["Money", "Bills"]).simulate(3)


def test_where_every_row_cancels_a_budget_constraint_is_redundant():
    flows = {**typed_sim.FLOWS, "Change in money": ["-d(Hh)", "", "+d(Hh)"]}
    model = typed_sim.sim(transactions=typed_sim.frame(flows), balance_sheet=None)
    assert [source for source, role in roles(model).items() if role == "redundant"] == [
        "the Government column of the transactions matrix"
    ]
    typed_sim.assert_is_sim(model)


def test_two_separate_economies_each_have_a_redundant_identity():
    def twice(frame):
        other = frame.replace(r"\b([A-Z]\w*)", r"\1_2", regex=True).add_suffix(" 2").add_suffix(" 2", axis=0)
        return pd.concat([frame, other], axis=1)

    second = ["Y_2 = C_2 + G_2", "T_2 = theta * Y_2", "C_2 = alpha1 * (Y_2 - T_2) + alpha2 * Hh_2(-1)"]
    model = typed_sim.sim(
        balance_sheet=twice(typed_sim.frame(typed_sim.STOCKS)),
        transactions=twice(typed_sim.frame(typed_sim.FLOWS)),
        equations=typed_sim.EQUATIONS + second,
        exogenous={"G": 20, "W": 1, "G_2": 5, "W_2": 1},
    )
    assert sorted(model.redundant) == ["Hh = Hs", "Hh_2 = Hs_2"]


@pytest.mark.parametrize(
    "changes",
    [
        {"balance_sheet": None, "equations": [*BEHAVIOUR, "V = Hh + Bh"]},
        {"balance_sheet": STOCKS.drop("Net worth"), "equations": [*BEHAVIOUR, "V = Hh + Bh"]},
        {"transactions": FLOWS.drop(["Change in money", "Change in bills"])},
        {"transactions": None, "equations": [*BEHAVIOUR, *ACCOUNTING[:2], "Vg = -V"]},
        {"balance_sheet": None, "transactions": None, "equations": BEHAVIOUR + ACCOUNTING},
    ],
    ids=["no balance sheet", "no net worth", "no changes", "no transactions", "no matrices"],
)
def test_any_part_of_the_accounts_may_be_left_out(changes):
    model = pc(**changes)
    assert model.audit().ok
    assert set(model.identities["status"]) <= {"proved"}
    assert_is_pc(model)


def test_a_pasted_list_may_include_its_redundant_equation():
    model = pc(balance_sheet=None, transactions=None, equations=["Hh = Hs", *BEHAVIOUR, *ACCOUNTING])
    assert model.redundant == ["Hh = Hs"]
    assert_is_pc(model)


def test_shares_of_a_flow_cancel_against_the_whole():
    flows = typed_sim.frame({**typed_sim.FLOWS, "Grants": ["+a * X", "+(1 - a) * X", "-X"]})
    model = typed_sim.sim(transactions=flows, exogenous={"G": 20, "W": 1, "X": 0, "a": 0.3})
    assert roles(model)["the Grants row of the transactions matrix"] == "cancels"
    typed_sim.assert_is_sim(model)


def test_a_homogeneous_system_is_not_mistaken_for_one_equation_too_many():
    model = sfc.Model(equations=["x = a * y", "y = x / b"], parameters={"a": 0.5, "b": 0.7}, initial={"x": 1})
    assert model.simulate(1).data.loc[1, ["x", "y"]].tolist() == [0, 0]


def test_portfolio_shares_that_add_up_only_at_their_values_are_proved_on_that_assumption():
    cash = "Hh = V * (m0 - lambda1 * r) + lambda2 * YD"
    model = pc(equations=[*BEHAVIOUR, cash], parameters=typed_pc.PARAMETERS | {"m0": 0.4})
    assert "lambda0 = 0.6; m0 = 0.4" in set(model.identities["assumes"])
    assert_is_pc(model)
    with pytest.raises(sfc.ModelError, match="one is too many"):
        model.replace(parameters={"m0": 0.3}).simulate(3)
    with pytest.raises(sfc.SolveError, match="period 3"):
        model.simulate(5, shocks=sfc.Shock("m0", 0.3, start=3))


def test_a_change_of_values_shares_the_closure_and_any_other_change_does_not():
    model = pc()
    assert (
        model.replace(parameters={"theta": 0.3}, initial={"Hh": 1})._closed.closure is model._closed.closure
    )
    halved = model.replace(equations={"T": "T = theta * Y / 2"})
    assert halved.simulate(1).data.loc[1, "Y"] == pytest.approx(20 / (1 - 0.6 * 0.9))


def test_rounding_does_not_compound_in_the_redundant_identity():
    data = sfc.load("bmwk").simulate(1500, scenario="loan_rate_rise").data
    np.testing.assert_allclose(data["Mh"], data["Ms"], rtol=1e-13)


def test_a_large_nonlinear_block_is_proved_from_its_accounting():
    from benchmarks import regions

    model = sfc.Model(**regions.arguments(60))
    assert set(model.identities["status"]) == {"proved"}
    assert model.redundant == [" + ".join(f"H{region}" for region in range(60)) + " = Hs"]
