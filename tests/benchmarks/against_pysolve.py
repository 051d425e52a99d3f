"""Compare OPENG and OPENM, which have no reference paths, with pysolve 0.2.0.

    python -m pip install pysolve
    python tests/benchmarks/against_pysolve.py

pysolve is given every equation, the accounting identities included, as the book sets them out. Only the
values and the opening state come from the library. The figures printed are those pinned in tests/models/.
"""

import numpy as np
import pandas as pd
import pysolve.model

import sfcmatrix as sfc

SCENARIO = "south_import_propensity_rise"
PINNED_PERIOD = 12

EACH_COUNTRY = """
Y_{c} = C_{c} + G_{c} + X_{c} - IM_{c}
IM_{c} = mu_{c} * Y_{c}
TX_{c} = theta_{c} * (Y_{c} + r_{c}(-1) * Bh_{c}(-1))
YD_{c} = Y_{c} + r_{c}(-1) * Bh_{c}(-1) - TX_{c}
C_{c} = alpha1_{c} * YD_{c} + alpha2_{c} * V_{c}(-1)
V_{c} = V_{c}(-1) + YD_{c} - C_{c}
Bh_{c} = V_{c} * (lambda0_{c} + lambda1_{c} * r_{c}) - lambda2_{c} * YD_{c}
Hh_{c} = V_{c} - Bh_{c}
Hs_{c} = Hh_{c}
Bs_{c} = Bs_{c}(-1) + G_{c} - TX_{c} + r_{c}(-1) * (Bs_{c}(-1) - Bcb_{c}(-1))
Bcb_{c} = Bs_{c} - Bh_{c}
or_{c} = or_{c}(-1) + (Hs_{c} - Hs_{c}(-1) - Bcb_{c} + Bcb_{c}(-1)) / pg_{c}
"""
BORDER = ["X_N = IM_S / xr", "X_S = IM_N * xr", "pg_S = pg_N * xr"]
POLICY = {
    "openg": "G_{c} = G_{c}(-1) + phi_{c} * (or_{c}(-1) - or_{c}(-2)) * pg_{c}(-1)",
    "openm": "r_{c} = r_{c}(-1) - phi_{c} * (or_{c}(-1) - or_{c}(-2)) * pg_{c}(-1) / or_{c}(-1)",
}


def converged(before, after):
    """pysolve's own test stops at an absolute change of 1e-4, whatever threshold it is given."""
    return np.allclose(before, after, rtol=1e-14, atol=1e-14)


def with_pysolve(name, ours):
    """The paths that pysolve finds from the first row and the inputs of ``ours``."""
    pattern = EACH_COUNTRY + POLICY[name]
    equations = [line.format(c=c) for line in pattern.strip().splitlines() for c in "NS"] + BORDER
    variables = [equation.split()[0] for equation in equations]
    inputs = [column for column in ours if column not in variables and not column.startswith("Vcb")]
    model = pysolve.model.Model()
    for variable in variables:
        model.var(variable, default=float(ours[variable].iloc[0]))
    for column in inputs:
        model.param(column, default=float(ours[column].iloc[0]))
    for equation in equations:
        model.add(equation)
    for period in ours.index[1:]:
        model.set_values({column: float(ours.loc[period, column]) for column in inputs})
        model.solve(iterations=2000, until=converged)
    return pd.DataFrame(model.solutions)[variables]


def main():
    for name, policy in (("openg", "G_S"), ("openm", "r_S")):
        ours = sfc.load(name).simulate(60, scenario=SCENARIO).data
        theirs = with_pysolve(name, ours)
        difference = ((ours[theirs.columns] - theirs).abs() / theirs.abs().clip(lower=1)).to_numpy().max()
        print(f"{name}: largest difference {difference:.1e} over {len(ours) - 1} periods")
        figures = theirs.loc[PINNED_PERIOD, ["Y_N", "Y_S", "or_S", policy]]
        print(f"  pysolve in period {PINNED_PERIOD}:", *(f"{k} = {v:.12g}" for k, v in figures.items()))


if __name__ == "__main__":
    main()
