"""What is wrong on the face of the matrices, before any algebra: rows with one side, stocks without flows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from sfcmatrix._accounts import prices as pricing
from sfcmatrix._accounts.accounts import Accounts, Holding
from sfcmatrix._accounts.completion import given_revaluations, revalued_rows
from sfcmatrix._accounts.matching import capital_accounts
from sfcmatrix._audit.findings import Finding, Severity
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.polynomial import is_zero, simplified
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._identities.derivation import untotalled_gains
from sfcmatrix._origin import Origin, Source, compose
from sfcmatrix._specification.matrix import Cell, Matrix
from sfcmatrix._specification.specification import Specification
from sfcmatrix._wording import listing

Place = tuple[str, int, int]
"""A matrix's name, a row and a column."""

_HOUSEHOLDS = re.compile(r"household|worker|rentier", re.IGNORECASE)


@dataclass(frozen=True)
class Symptom:
    """A sign of a mistake: how to report it if its cause is not found, and the cells to look at."""

    finding: Finding
    places: tuple[Place, ...] = ()

    @property
    def key(self) -> tuple[str | None, ...]:
        finding = self.finding
        return finding.kind, finding.matrix, finding.row, finding.column, finding.equation


def whole(source: Source) -> Origin:
    return Origin(source, 0, len(source.text))


def symptom(
    severity: Severity,
    kind: str,
    matrix: Matrix,
    row: int,
    column: int | None,
    headline: str,
    *details: str,
    also: tuple[Place, ...] = (),
) -> Symptom:
    """A symptom at a cell, or along a row."""
    columns = list(matrix.row_entries(row)) if column is None else [column]
    cell = matrix.cells.get((row, columns[0])) if columns else None
    message = compose(headline, whole(cell.source) if cell else None, *details)
    label = None if column is None else matrix.columns[column].label
    finding = Finding(severity, kind, message, matrix.name, matrix.rows[row].label, label)
    return Symptom(finding, (*((matrix.name, row, column) for column in columns), *also))


def account_symptoms(specification: Specification, accounts: Accounts) -> Iterator[Symptom]:
    for matrix in specification.matrices:
        yield from _lone_entries(matrix, accounts)
    stocks, flows = accounts.balance_sheet, accounts.transactions
    if flows is not None:
        yield from _nonzero_sums(flows)
    if stocks is None:
        return
    yield from _reversed_net_worth(stocks)
    if specification.revaluations:
        yield from _stray_revaluations(stocks, specification.revaluations)
    if flows is not None:
        revalued = given_revaluations(stocks, specification.revaluations)
        for holding in accounts.holdings:
            if holding.flow_cells:
                yield from _wrong_flow(holding, stocks, flows, accounts, specification)
            elif not holding.real and (holding.row, holding.sector) not in revalued:
                yield from _missing_flow(holding, stocks, flows, accounts, specification)
        yield from _stray_flows(flows, accounts)


def _lone_entries(matrix: Matrix, accounts: Accounts) -> Iterator[Symptom]:
    real = matrix.row_totals.keys() | untotalled_gains(matrix, accounts.balance_sheet)
    for position, row in enumerate(matrix.rows):
        entries = matrix.row_entries(position)
        if len(entries) != 1 or row.net_worth or position in real:
            continue
        ((column, cell),) = entries.items()
        if len(pricing.terms(cell.expr)) == 1 and not (matrix.name == "revaluations" and accounts.currencies):
            advice = {
                "transactions": "Every payment has a receiver: enter the other side under that sector.",
                "balance_sheet": "A financial asset is a liability too. A real asset needs a Sum cell.",
                "revaluations": "One sector's gain is another's loss.",
            }[matrix.name]
            headline = f"the {row.label} row of the {matrix.title} has no counter-entry"
            yield symptom("error", "missing-entry", matrix, position, column, headline, advice)


def _nonzero_sums(flows: Matrix) -> Iterator[Symptom]:
    sums: list[tuple[str | None, str | None, Cell]] = []
    sums += [(flows.rows[row].label, None, cell) for row, cell in flows.row_totals.items()]
    sums += [(None, flows.columns[column].label, cell) for column, cell in flows.column_totals.items()]
    for row, column, cell in (total for total in sums if not total[2].memo):
        message = compose(
            f"the {row or column} {'row' if row else 'column'} of the transactions matrix has a sum "
            "other than zero",
            whole(cell.source),
            "It is taken as typed, so this money comes from nowhere. Enter it under the sector that pays it.",
        )
        yield Symptom(Finding("warning", "missing-entry", message, flows.name, row, column))


def _reversed_net_worth(stocks: Matrix) -> Iterator[Symptom]:
    for position, row in enumerate(stocks.rows):
        for column, cell in stocks.row_entries(position).items() if row.net_worth and not row.derived else ():
            held = [c.expr for r, c in stocks.column_entries(column).items() if r != position]
            signs = {sign for expr in held for sign, _ in pricing.terms(expr)}
            sector = stocks.columns[column].sector
            wealthy = signs == {1} or (1 in signs and _HOUSEHOLDS.search(sector))
            if wealthy and {sign for sign, _ in pricing.terms(cell.expr)} == {1}:
                yield symptom(
                    "warning",
                    "reversed-sign",
                    stocks,
                    position,
                    column,
                    f"the sign of the net worth of {sector} looks reversed",
                    f"As typed, {to_text(cell.expr)} is minus what the sector owns. The row carries "
                    "minus net worth,",
                    f"so that the column sums to zero: write {to_text(tree.negative(cell.expr))}.",
                )


def _stray_revaluations(stocks: Matrix, revaluations: Matrix) -> Iterator[Symptom]:
    matched = revalued_rows(stocks, revaluations)
    assets = listing([row.label for row in stocks.rows if not row.net_worth], most=12, last="or")
    for position, row in enumerate(revaluations.rows):
        if position not in matched and not row.net_worth and revaluations.row_entries(position):
            headline = f"the {row.label} row of the revaluation matrix matches no row of the balance sheet"
            yield symptom(
                "error", "revaluation", revaluations, position, None, headline, f"Label it {assets}."
            )


def _missing_flow(
    holding: Holding, stocks: Matrix, flows: Matrix, accounts: Accounts, specification: Specification
) -> Iterator[Symptom]:
    bought = pricing.purchases(holding.stock, accounts.prices)
    if is_zero(bought, constant=specification.inputs):
        return
    asset = stocks.rows[holding.row].label
    others = [other for other in accounts.holdings if other.row == holding.row and other.flow_cells]
    entry = to_text(tree.negative(bought), signed=True)
    column = capital_accounts(flows).get(holding.sector)
    if others and column is not None:
        row = others[0].flow_cells[0][0]
        headline = f"the {flows.rows[row].label} row has no entry for {holding.sector}, which has {asset}"
        also = (("balance_sheet", holding.row, holding.column),)
        yield symptom("error", "missing-entry", flows, row, column, headline, f"Enter {entry}.", also=also)
    else:
        yield symptom(
            "error",
            "missing-row",
            stocks,
            holding.row,
            holding.column,
            f"the transactions matrix has no row for the change in the {asset} of {holding.sector}",
            f"Add one, with {entry} under {holding.sector}. If this stock changes with no transaction,",
            "enter its change in a revaluation matrix instead.",
        )


def _wrong_flow(
    holding: Holding, stocks: Matrix, flows: Matrix, accounts: Accounts, specification: Specification
) -> Iterator[Symptom]:
    row, column = holding.flow_cells[0]
    stock_place = (("balance_sheet", holding.row, holding.column),)
    expected = pricing.purchases(holding.stock, accounts.prices)
    leftover = simplified(tree.minus(expected, holding.transaction))
    if leftover == tree.ZERO and not holding.real:
        if factors := pricing.unpriced_factors(holding.stock, accounts.prices):
            yield _unpriced(holding, stocks, flows, factors, specification)
    quantity = set(tree.names(holding.stock)) - accounts.prices
    # Repayments at a rate on last period's stock mention it too, but do not claim to be its change.
    claimed = pricing.differenced(holding.transaction).union(
        n for n, lag in tree.symbols(holding.transaction) if not lag
    )
    if not quantity.intersection(claimed, tree.names(leftover)):
        return
    severity: Severity = "error"
    kind, reason = "stock-flow", f"The stock and its flow differ by {to_text(leftover)}."
    if holding.real and not is_zero(tree.total([(1, expected), (1, holding.transaction)])):
        return  # inventories enter at their change in value, and capital may be net of depreciation
    if is_zero(leftover, constant=accounts.prices):
        if is_zero(holding.revaluation):
            kind, reason = "gain-as-transaction", "As typed, the capital gain counts as a purchase."
        else:
            severity, reason = "warning", "As typed, the purchase is not valued at this period's price."
    yield symptom(
        severity,
        kind,
        flows,
        row,
        column,
        f"the {flows.rows[row].label} of {holding.sector} does not match the balance sheet",
        reason,
        f"The stock {to_text(holding.stock, signed=True)} calls for "
        f"{to_text(tree.negative(expected), signed=True)}.",
        also=stock_place,
    )


def _unpriced(
    holding: Holding, stocks: Matrix, flows: Matrix, factors: list[str], specification: Specification
) -> Symptom:
    row, column = holding.flow_cells[0]
    typed = not flows.rows[row].derived
    moving = len(set(factors) - specification.parameters.keys()) > 1
    advice = (
        "Write the entry as p * d(q), not d(p * q)." if typed else "Name the price in the prices setting."
    )
    return symptom(
        "error" if moving else "warning",
        "gain-as-transaction",
        *((flows, row, column) if typed else (stocks, holding.row, holding.column)),
        f"a capital gain on {stocks.rows[holding.row].label} would count as a purchase",
        "The transaction is the price times the change in quantity. Is the price "
        f"{listing(factors, last='or')}?",
        advice,
    )


def _stray_flows(flows: Matrix, accounts: Accounts) -> Iterator[Symptom]:
    owned = {cell for holding in accounts.holdings for cell in holding.flow_cells}
    financial = {row for holding in accounts.holdings if not holding.real for row, _ in holding.flow_cells}
    capital = capital_accounts(flows)
    for row in sorted(accounts.change_rows):
        for column, cell in flows.row_entries(row).items():
            sector, label = flows.columns[column].sector, flows.rows[row].label
            if (row, column) not in owned and pricing.differenced(cell.expr):
                headline = (
                    f"the {label} row has an entry for {sector}, but the balance sheet has no such stock"
                )
                advice = (
                    "Move the entry to the sector that has the stock, or add the stock to the balance sheet."
                )
                yield symptom("error", "stock-flow", flows, row, column, headline, advice)
            elif (
                row in financial and flows.columns[column].account == "current" and capital[sector] != column
            ):
                headline = f"the {label} of {sector} is in its current account"
                advice = "A change in a stock belongs in the capital account."
                yield symptom("warning", "wrong-sector", flows, row, column, headline, advice)
