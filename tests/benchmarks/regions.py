"""A model of any number of regions, whose trade makes all their incomes one simultaneous block.

Each region buys from its two neighbours, from one far away, and from a pool that all supply alike. Its
imports are not linear in its income. One government taxes them all and issues the money, so some sums are
very long.
"""

import pandas as pd

EQUATIONS_A_REGION = 10


def partners(region, regions):
    return [(region + step) % regions for step in (1, -1, 7)]


def arguments(regions):
    """The keywords for `sfcmatrix.Model`. The model has ten equations a region, and four more."""
    every = range(regions)
    stocks = {f"Households {i}": {"Money": f"+H{i}"} for i in every} | {"Government": {"Money": "-Hs"}}
    flows, equations = {}, ["Pool = " + " + ".join(f"0.1 * M{i}" for i in every)]
    for i in every:
        flows[f"Households {i}"] = {
            f"Consumption {i}": f"-Cd{i}",
            f"Wages {i}": f"+WB{i}",
            "Taxes": f"-T{i}",
            "Change in money": f"-d(H{i})",
        }
        flows[f"Firms {i}"] = {
            f"Consumption {i}": f"+Cs{i}",
            f"Wages {i}": f"-Y{i}",
            "Government spending": f"+G{i}",
            "Trade": f"+X{i} - M{i}",
        }
        sales = " + ".join(f"0.3 * M{j}" for j in partners(i, regions))
        equations += [
            f"YD{i} = WB{i} - T{i}",
            f"T{i} = theta * WB{i}",
            f"Cd{i} = alpha1 * YD{i} + alpha2 * H{i}(-1)",
            f"M{i} = mu * Y{i} * (1 + Y{i} / (Y{i} + 5 * G{i}))",
            f"X{i} = {sales} + Pool / {regions}",
            f"N{i} = Y{i} / pr",
        ]
    flows["Government"] = {"Government spending": "-G", "Taxes": "+T", "Change in money": "+d(Hs)"}
    return {
        "name": f"{regions} regions",
        "balance_sheet": pd.DataFrame(stocks, dtype=object),
        "transactions": pd.DataFrame(flows, dtype=object),
        "equations": equations,
        "parameters": {"alpha1": 0.6, "alpha2": 0.4, "theta": 0.2, "mu": 0.15, "pr": 1.0},
        "exogenous": {f"G{i}": 10.0 + i % 17 for i in every},
    }
