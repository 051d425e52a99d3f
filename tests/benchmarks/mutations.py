"""Score the audit on slips made on purpose in every cell of every library model.

    python tests/benchmarks/mutations.py [--misses] [--share SHARE] [MODEL ...]

Each cell has its sign flipped, is dropped, has one lag changed, and is moved to the empty column of another
sector. The last two are drawn with a fixed seed. Every mutant is audited alone, and against a run of the
unchanged model in which every exogenous variable moves.
"""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from tabulate import tabulate

import sfcmatrix as sfc
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.evaluate import evaluate
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._library import library

KINDS = ("sign", "drop", "lag", "move")
PERIODS = 12


@dataclass(frozen=True)
class Mutation:
    kind: str
    matrix: str
    row: str
    cells: dict
    """New text by column label."""
    change: tree.Expr
    """How much the first of those cells changes."""

    def applied_to(self, model):
        return model.replace(
            cells={(self.matrix, self.row, column): text for column, text in self.cells.items()}
        )


def with_another_lag(expr, draw):
    chosen = draw.choice([node for node in tree.walk(expr) if isinstance(node, tree.Name)])
    return tree.substitute(expr, lambda n: tree.Name(n.name, 0 if n.lag else 1) if n is chosen else n)


def mutations(model):
    draw = random.Random(0)
    for matrix in model._closed.specification.matrices:
        for (row, column), cell in sorted(matrix.cells.items()):
            if cell.memo:
                continue
            place, own, expr = (matrix.name, matrix.rows[row].label), matrix.columns[column], cell.expr
            changed = {"sign": tree.negative(expr), "drop": tree.ZERO, "lag": with_another_lag(expr, draw)}
            for kind, new in changed.items():
                yield Mutation(kind, *place, {own.label: to_text(new)}, tree.total([(1, new), (-1, expr)]))
            others = [
                c
                for n, c in enumerate(matrix.columns)
                if (row, n) not in matrix.cells and c.sector != own.sector
            ]
            if others:
                yield Mutation(
                    "move", *place, {own.label: None, draw.choice(others).label: to_text(expr)}, expr
                )


def moving_data(model):
    noise = np.random.default_rng(0)
    shocks = [
        sfc.Shock(name, pd.Series(value * noise.uniform(0.998, 1.002, PERIODS), index=range(1, PERIODS + 1)))
        for name, value in model.exogenous.items()
    ]
    return model.simulate(PERIODS, shocks=shocks).data


def changes_a_value(mutation, data):
    change = evaluate(mutation.change, lambda name, lag: data[name].shift(lag).to_numpy())
    used = data[tree.names(mutation.change)].abs().max().max()
    return bool(np.nanmax(np.abs(change[1:])) > 1e-7 * used)


def score(mutation, model, data):
    mutant = mutation.applied_to(model)
    alone = [finding for finding in mutant.audit().findings if finding.severity != "note"]
    measured = [finding for finding in mutant.audit(data).findings if finding.severity == "error"]

    def in_row(findings):
        return bool(findings) and (findings[0].matrix, findings[0].row) == (mutation.matrix, mutation.row)

    return {
        "kind": mutation.kind,
        "what": f"{model.name} {mutation.matrix}, {mutation.row}: {mutation.cells}",
        "caught": bool(alone),
        "refused": any(finding.severity == "error" for finding in alone),
        "right row": in_row(alone),
        "changes a value": changes_a_value(mutation, data),
        "caught in data": bool(measured),
        "right cell": in_row(measured) and measured[0].column in mutation.cells,
        "said": [(f.kind, f.matrix, f.row, f.column, f.equation) for f in (*alone[:1], *measured[:1])],
    }


@cache
def prepared(name):
    model = sfc.load(name)
    return model, moving_data(model), list(mutations(model))


def scored(name, number):
    model, data, found = prepared(name)
    return score(found[number], model, data)


def summary(results):
    rows = []
    for kind in (*KINDS, "all"):
        chosen = [result for result in results if kind in (result["kind"], "all")]
        visible = [result for result in chosen if result["changes a value"]]
        alone = [share(chosen, key) for key in ("caught", "refused", "right row")]
        measured = [share(visible, key) for key in ("caught in data", "right cell")]
        rows.append([kind, len(chosen), *alone, len(visible), *measured])
    headers = ["Slip", "Mutants", "Caught", "As an error", "Right row first"]
    headers += ["Change a value", "Caught in data", "Right cell first"]
    return tabulate(rows, headers, tablefmt="github")


def share(results, key):
    return f"{np.mean([result[key] for result in results]):.1%}"


def misses(results):
    for result in results:
        keys = ["caught", "right row", *(["caught in data", "right cell"] * result["changes a value"])]
        if missed := [key for key in keys if not result[key]]:
            yield f"  not {missed[0]}: {result['kind']} {result['what']} -> {result['said']}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=list(library()))
    parser.add_argument("--misses", action="store_true", help="list the mutants missed or blamed wrongly")
    parser.add_argument(
        "--share", type=float, default=1.0, help="try only this share of them, drawn with a seed"
    )
    arguments = parser.parse_args()
    results = []
    with ProcessPoolExecutor() as pool:
        for name in arguments.models:
            every = range(len(prepared(name)[2]))
            count = round(arguments.share * len(every))
            found = list(pool.map(scored, [name] * count, sorted(random.Random(name).sample(every, count))))
            caught, blamed = share(found, "caught"), share(found, "right row")
            lines = [f"{name}: {count} mutants, {caught} caught, {blamed} right row"]
            print(*lines, *(misses(found) if arguments.misses else ()), sep="\n", flush=True)
            results += found
    print(summary(results))


if __name__ == "__main__":
    main()
