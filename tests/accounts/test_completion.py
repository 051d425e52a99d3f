"""Stocks against flows, on an economy with capital, inventories, equities and loans that go bad."""

import pandas as pd
import pytest
from typed_sim import frame

import sfcmatrix as sfc
from sfcmatrix._expressions.evaluate import evaluate

STOCKS = {
    "Capital": ["", "+K", "", "+K"],
    "Inventories": ["", "+uc * inv", "", "+uc * inv"],
    "Deposits": ["+Mh", "", "-Ms", ""],
    "Loans": ["", "-Ld", "+Ls", ""],
    "Equities": ["+pe * Eh", "-pe * Es", "", ""],
    "Net worth": ["-V", "-Vf", "-Vb", "-K - uc * inv"],
}
CURRENT = {
    "Consumption": ["-C", "+C", "", ""],
    "Building": ["", "+I", "-I", ""],
    "Stockbuilding": ["", "+uc * d(inv)", "-uc * d(inv)", ""],
    "Wear": ["", "-DA", "+DA", ""],
    "Wages": ["+WB", "-WB", "", ""],
}
CHANGES = {
    "Saving in banks": ["-d(Mh)", "", "", "+d(Ms)"],
    "Borrowing": ["", "", "+d(Ld) + NPL", "-d(Ls) - NPL"],
    "Issues": ["-pe * d(Eh)", "", "+pe * d(Es)", ""],
}
GAINS = {"Loans": ["", "+NPL", "-NPL"], "Equities": ["+d(pe) * Eh(-1)", "-d(pe) * Es(-1)", ""]}
SECTORS = ["Households", "Firms", "Banks"]


def economy(flows=CURRENT | CHANGES, gains=None, equations=(), **changes):
    moving = {"pe": [2, 2.5, 2, 3], "uc": [1, 1.1, 1.3, 1.2], "inv": [10, 12, 9, 11], "Es": [20, 22, 23, 21]}
    return sfc.Model(
        balance_sheet=frame(STOCKS, [*SECTORS, "Sum"]),
        transactions=frame(flows, ["Households", "Firms: current", "Firms: capital", "Banks"]),
        revaluations=frame(gains, SECTORS) if gains else None,
        equations=[
            "C = 30 + 0.1 * V(-1)",
            "DA = 0.1 * K(-1)",
            "K = K(-1) + I - DA",
            "NPL = 0.05 * Ld(-1)",
            *equations,
        ],
        exogenous={"I": 15} | {name: pd.Series(values) for name, values in moving.items()},
        initial={"K": 100, "Mh": 60, "Ld": 60},
        **changes,
    )


def in_period_one(model, part):
    solution = model.simulate()._solution
    stocks = model._closed.accounts.balance_sheet
    return {
        (stocks.rows[holding.row].label, holding.sector): float(
            (evaluate(getattr(holding, part), solution.series) + 0 * solution.series("K", 0))[1]
        )
        for holding in model._closed.accounts.holdings
    }


VARIANTS = {
    "typed rows": {},
    "typed rows and gains": {"gains": GAINS},
    "derived rows": {"flows": CURRENT, "gains": GAINS, "prices": ["pe", "uc"]},
}


@pytest.mark.parametrize("variant", VARIANTS.values(), ids=VARIANTS)
def test_each_stock_changes_by_its_transaction_and_its_revaluation(variant):
    model = economy(**variant)
    assert not model.audit().findings
    # Firms spend 15 + 2.2, keep 10 and raise 5 in shares, so they borrow 2.2; 3 of their debt is written off.
    purchases = {("Capital", "Firms"): 5, ("Inventories", "Firms"): 2.2, ("Loans", "Firms"): -2.2}
    purchases |= {("Loans", "Banks"): 2.2, ("Deposits", "Households"): 2.2, ("Deposits", "Banks"): -2.2}
    purchases |= {("Equities", "Households"): 5, ("Equities", "Firms"): -5}
    gains = dict.fromkeys(purchases, 0) | {("Inventories", "Firms"): 1, ("Loans", "Firms"): 3}
    gains |= {("Loans", "Banks"): -3, ("Equities", "Households"): 10, ("Equities", "Firms"): -10}
    assert in_period_one(model, "transaction") == pytest.approx(purchases)
    assert in_period_one(model, "revaluation") == pytest.approx(gains)
    worth = model.simulate().data[["V", "Vf", "Vb"]].diff().loc[1]
    assert worth.tolist() == pytest.approx([7.2 + 10, 0 + 1 + 3 - 10, -3])


def test_capital_that_only_accumulates_has_no_row_of_revaluations():
    rows = economy()._closed.accounts.revaluations.rows
    assert [row.label for row in rows] == ["Inventories", "Loans", "Equities", "Net worth"]


@pytest.mark.parametrize(
    ("gains", "row", "kind"),
    [
        ({"Loans": GAINS["Loans"]}, "Equities", "forgotten-gain"),
        (GAINS | {"Equities": ["+d(pe) * Eh", "-d(pe) * Es(-1)", ""]}, "Equities", "wrong-lag"),
        (GAINS | {"Loans": ["", "-NPL", "+NPL"]}, "Loans", "reversed-sign"),
    ],
)
def test_a_revaluation_matrix_that_is_given_is_checked(gains, row, kind):
    first = economy(gains=gains).audit().findings[0]
    assert (first.severity, first.matrix, first.row, first.kind) == ("error", "revaluations", row, kind)


def test_a_product_with_no_known_price_is_asked_about():
    first = economy(flows=CURRENT, gains=None).audit().findings[0]
    assert (first.severity, first.row) == ("error", "Equities")
    assert "Is the price pe or Eh?" in first.message


def test_rows_are_derived_only_if_there_are_none():
    flows = CURRENT | {label: cells for label, cells in CHANGES.items() if label != "Issues"}
    first = economy(flows=flows, prices="pe").audit().findings[0]
    assert (first.severity, first.kind, first.row) == ("error", "missing-row", "Change in equities")
    assert "-pe * d(Eh) under Households and +pe * d(Es) under Firms: capital" in first.message


@pytest.mark.parametrize(
    ("label", "equations"), [("Saving in banks", ["Mh = Mh(-1) + SAVED"]), ("Change in deposits", [])]
)
def test_a_flow_may_have_a_name_of_its_own(label, equations):
    changes = {label: ["-SAVED", "", "", "+SAVED"]} | {key: CHANGES[key] for key in ("Borrowing", "Issues")}
    data = economy(flows=CURRENT | changes, equations=equations).simulate().data
    assert data.loc[1, ["SAVED", "Mh", "Ms"]].tolist() == pytest.approx([2.2, 62.2, 62.2])


@pytest.mark.parametrize(("equation", "gap"), [("K = K(-1) + I", "DA"), ("K = I - DA", "K(-1)")])
def test_capital_that_does_not_change_by_its_transactions(equation, gap):
    labels = {"Building": "Investment", "Wear": "Depreciation"}
    flows = {labels.get(label, label): cells for label, cells in (CURRENT | CHANGES).items()}
    first = economy(flows=flows).replace(equations={"K": equation}).audit().findings[0]
    assert (first.severity, first.row) == ("warning", "Capital")
    assert f"It differs by {gap}," in first.message


def test_a_real_asset_without_its_sum_and_a_blank_net_worth():
    cells = {("balance_sheet", row, "Sum"): None for row in ("Capital", "Net worth")}
    assert "enter +K in a column headed Sum" in economy().replace(cells=cells).audit().findings[0].message
    first = economy().replace(cells={("balance_sheet", "Net worth", "Banks"): None}).audit().findings[0]
    assert "the net worth of Banks is blank" in first.message
