"""One run, and a sweep, against pysolve and Dynare."""

import importlib.util
import math
import time

import numpy as np
from benchmarks import peers

import sfcmatrix as sfc

MODELS = ("sim", "lp2", "insout", "growth", "openflex")
PERIODS = 100
ROUNDS = 5
AGREEMENT = 1e-4
"""A peer whose paths differ from ours by more has not solved the model."""

GROWTH_RANGES = {"alpha1": (0.73, 0.77), "theta": (0.22, 0.24), "gammau": (0.04, 0.06), "Rbbar": (0.03, 0.04)}
GROWTH_KEPT = ["Yk", "PI", "ER"]


def seconds(action, repeats=1):
    """The least CPU time."""
    best = math.inf
    for _ in range(repeats):
        began = time.process_time()
        action()
        best = min(best, time.process_time() - began)
    return best


def difference(paths, ours):
    return float(np.max(abs(paths - ours) / np.maximum(abs(ours), 1)))


def fastest_pysolve(system, opening, ours):
    """The method, its run and its difference, of the quickest method that reaches our paths."""
    found = []
    for method in peers.PYSOLVE_METHODS if importlib.util.find_spec("pysolve") else ():
        try:
            run = peers.pysolve_run(system, opening, PERIODS, method)
            run()
            took, paths = run()
        except Exception:  # pysolve fails in many ways, and each means that this method has no result.
            continue
        if difference(paths, ours) < AGREEMENT:
            found.append((took, method, run, difference(paths, ours)))
            if method == "gauss-seidel":
                break
    return min(found)[1:] if found else None


def compare(name):
    """Seconds for a run in each tool, from the state two periods in, where no peer meets a 0/0."""
    model = sfc.load(name)
    system, start = model._closed.system, model.simulate(2)
    opening = start.data.iloc[-1]
    ours = model.simulate(PERIODS, initial=start).data[list(system.unknowns)].to_numpy()[1:]
    pysolve = fastest_pysolve(system, opening, ours)
    result = {"equations": len(system.unknowns), "sfcmatrix": math.inf}
    for _ in range(ROUNDS):
        took = seconds(lambda: model.simulate(PERIODS, initial=start).data, 10)
        result["sfcmatrix"] = min(result["sfcmatrix"], took)
        if pysolve:
            best = min(result.get("pysolve", (math.inf,))[0], pysolve[1]()[0])
            result["pysolve"] = best, pysolve[2], pysolve[0]
    dynare = peers.dynare_run(system, opening, PERIODS, 4 * ROUNDS) if peers.has_dynare() else None
    if dynare and difference(dynare[1], ours) < AGREEMENT:
        result["Dynare"] = dynare[0], difference(dynare[1], ours)
    return result


def run_table(results):
    def row(title, cell, peer=None):
        installed = {"pysolve": importlib.util.find_spec("pysolve"), "Dynare": peers.has_dynare()}
        absent = "no result" if installed.get(peer) else "not installed"
        return [title, *(cell(each) if peer is None or peer in each else absent for each in results.values())]

    rows = [
        ["", *(name.upper() for name in results)],
        row("Equations", lambda each: each["equations"]),
        row("sfcmatrix, µs a period", lambda each: f"{1e6 * each['sfcmatrix'] / PERIODS:,.1f}"),
    ]
    for peer in ("pysolve", "Dynare"):
        rows += [
            row(
                f"{peer}, µs a period", lambda each, peer=peer: f"{1e6 * each[peer][0] / PERIODS:,.0f}", peer
            ),
            row(
                f"{peer} ÷ sfcmatrix",
                lambda each, peer=peer: f"{each[peer][0] / each['sfcmatrix']:,.1f}",
                peer,
            ),
            row(f"{peer}, largest difference", lambda each, peer=peer: f"{each[peer][1]:.0e}", peer),
        ]
    return [*rows, row("pysolve's method", lambda each: each["pysolve"][2], "pysolve")]


def sweep_table(growth, runs=5000):
    model, draws = sfc.load("growth"), sfc.sobol(GROWTH_RANGES, runs)
    rows = [
        [f"{runs:,} runs of GROWTH", "Seconds", "µs a run and period", "pysolve ÷ sfcmatrix", "Failed runs"]
    ]
    for title, keep in (("Three variables kept", GROWTH_KEPT), ("Every variable kept", None)):
        failed = len(model.sweep(draws, periods=PERIODS, keep=keep).failures)
        took = seconds(lambda keep=keep: model.sweep(draws, periods=PERIODS, keep=keep), ROUNDS)
        ratio = f"{growth['pysolve'][0] * runs / took:,.0f}" if "pysolve" in growth else "no result"
        rows.append([title, f"{took:.2f}", f"{1e6 * took / runs / PERIODS:.2f}", ratio, failed])
    return rows
