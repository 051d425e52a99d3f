"""SIM, to be retyped in other forms, and its path in closed form."""

import numpy as np
import pandas as pd

import sfcmatrix as sfc

SECTORS = ["Households", "Firms", "Government"]
STOCKS = {"Money": ["+Hh", "", "-Hs"]}
FLOWS = {
    "Consumption": ["-C", "+C", ""],
    "Spending": ["", "+G", "-G"],
    "Wages": ["+W * Ns", "-W * Ns", ""],
    "Taxes": ["-T", "", "+T"],
    "Change in money": ["-d(Hh)", "", "+d(Hs)"],
}
EQUATIONS = ["Y = C + G", "T = theta * W * Ns", "C = alpha1 * (W * Ns - T) + alpha2 * Hh(-1)"]
PARAMETERS = {"alpha1": 0.6, "alpha2": 0.4, "theta": 0.2}
EXOGENOUS = {"G": 20, "W": 2}


def frame(rows, columns=SECTORS):
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def sim(**changes):
    parts = {
        "balance_sheet": frame(STOCKS),
        "transactions": frame(FLOWS),
        "equations": EQUATIONS,
        "parameters": PARAMETERS,
        "exogenous": EXOGENOUS,
    }
    return sfc.Model(**parts | changes)


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


MARKDOWN = "\n\n".join(
    [
        "# SIM",
        "## Balance sheet",
        _table(["", *SECTORS], [[label, *cells] for label, cells in STOCKS.items()]),
        "## Transactions",
        _table(["", *SECTORS], [[label, *cells] for label, cells in FLOWS.items()]),
        "## Equations",
        "\n".join(["```", *EQUATIONS, "```"]),
        "## Parameters",
        _table(["Name", "Value"], PARAMETERS.items()),
        "## Exogenous",
        _table(["Name", "Value"], EXOGENOUS.items()) + "\n",
    ]
)


def load(folder, text, encoding="utf-8"):
    path = folder / "sim.md"
    path.write_bytes(text.encode(encoding))
    return sfc.load(path)


def retyped(*pairs):
    """The Markdown file with each first text changed to the second."""
    text = MARKDOWN
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def assert_is_sim(model):
    """Output starts at G / (1 - alpha1 (1 - theta)) and closes 2/13 of its gap to G / theta a period."""
    expected = 100 - (100 - 20 / 0.52) * (11 / 13) ** np.arange(4)
    np.testing.assert_allclose(model.simulate(4).data["Y"].iloc[1:], expected, rtol=1e-10)


def specification(model):
    return model._closed.specification
