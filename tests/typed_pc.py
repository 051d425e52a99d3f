"""PC, matrix-first and with every identity typed out, and its path from a plain loop."""

import pandas as pd

import sfcmatrix as sfc

T, B = "transactions", "balance_sheet"
BANK = ["Central bank: current", "Central bank: capital"]
STOCKS = pd.DataFrame.from_dict(
    {
        "Money": ["+Hh", "", "-Hs"],
        "Bills": ["+Bh", "-Bs", "+Bcb"],
        "Net worth": ["-V", "-Vg", ""],
    },
    orient="index",
    columns=["Households", "Government", "Central bank"],
)
FLOWS = pd.DataFrame.from_dict(
    {
        "Consumption": ["-C", "+C", "", "", ""],
        "Spending": ["", "+G", "-G", "", ""],
        "Income": ["+Y", "-Y", "", "", ""],
        "Interest": ["+r(-1) * Bh(-1)", "", "-r(-1) * Bs(-1)", "+r(-1) * Bcb(-1)", ""],
        "Bank profits": ["", "", "+r(-1) * Bcb(-1)", "-r(-1) * Bcb(-1)", ""],
        "Taxes": ["-T", "", "+T", "", ""],
        "Change in money": ["-d(Hh)", "", "", "", "+d(Hs)"],
        "Change in bills": ["-d(Bh)", "", "+d(Bs)", "", "-d(Bcb)"],
    },
    orient="index",
    columns=["Households", "Firms", "Government", *BANK],
)
BEHAVIOUR = [
    "T = theta * (Y + r(-1) * Bh(-1))",
    "YD = Y + r(-1) * Bh(-1) - T",
    "C = alpha1 * YD + alpha2 * V(-1)",
    "Bh = V * (lambda0 + lambda1 * r) - lambda2 * YD",
]
ACCOUNTING = [
    "Y = C + G",
    "V = V(-1) + YD - C",
    "Hh = V - Bh",
    "Bs = Bs(-1) + G + r(-1) * Bs(-1) - T - r(-1) * Bcb(-1)",
    "Bcb = Bs - Bh",
    "Hs = Hs(-1) + d(Bcb)",
]
PARAMETERS = {"alpha1": 0.6, "alpha2": 0.4, "theta": 0.2, "lambda0": 0.6, "lambda1": 5, "lambda2": 0.01}


def pc(**changes):
    parts = {B: STOCKS, T: FLOWS, "equations": BEHAVIOUR, "parameters": PARAMETERS}
    return sfc.Model(**parts | {"exogenous": {"G": 20, "r": 0.025}} | changes)


def typed_out(**changes):
    return pc(**{"equations": BEHAVIOUR + ACCOUNTING} | changes)


def path(periods):
    """From zero. Y = C + G gives income in closed form, and the rest follows."""
    rows, wealth, bills = (
        [dict.fromkeys(["Y", "YD", "T", "C", "V", "Bh", "Hh", "Bs", "Bcb", "Hs"], 0.0)],
        0,
        0,
    )
    for _ in range(periods):
        interest = 0.025 * bills
        income = (20 + 0.48 * interest + 0.4 * wealth) / 0.52
        disposable = 0.8 * (income + interest)
        wealth += disposable - (income - 20)
        bills = 0.725 * wealth - 0.01 * disposable
        flows = {"Y": income, "YD": disposable, "T": disposable / 4, "C": income - 20}
        rows.append(flows | {"V": wealth, "Bh": bills, "Bs": wealth})
        rows[-1] |= dict.fromkeys(["Hh", "Hs", "Bcb"], wealth - bills)
    return pd.DataFrame(rows).rename_axis("period")


def assert_is_pc(model):
    expected = path(8)
    found = model.simulate(8).data[expected.columns]
    pd.testing.assert_frame_equal(
        found, expected, rtol=1e-10, check_index_type=False, check_column_type=False
    )
