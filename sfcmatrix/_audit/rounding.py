"""How far each number of a table may be from the value that it was rounded from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FULL_PRECISION = 9
"""Significant digits from which a series is taken to be a program's own output."""


@dataclass(frozen=True)
class Precision:
    """The most decimal places and significant digits that any of some numbers shows."""

    decimals: int
    digits: int

    def error(self, values: Array) -> Array:
        """Half a unit in the last place, whether rounding was to decimals or to significant digits."""
        with np.errstate(divide="ignore", invalid="ignore"):
            leading = 10.0 ** (np.floor(np.log10(np.abs(values))) - self.digits + 1)
        result: Array = 0.5 * np.fmax(10.0**-self.decimals, leading)
        return result


def precision(numbers: Iterable[float], typed: Iterable[str] = ()) -> Precision | None:
    """The precision shown, or None for nothing but zeros. ``typed`` texts add their trailing zeros."""
    # Fifteen digits drop the binary noise of a value such as 0.1 + 0.2.
    shown = [Decimal(f"{x:.15g}").normalize() for x in set(numbers) if x and np.isfinite(x)]
    if not shown:
        return None
    decimals = max(-int(number.as_tuple().exponent) for number in shown)
    if len(shown) < 5:
        decimals = max(decimals, 0)  # a few numbers may all end in 0 by chance
    for text in typed:
        try:
            decimals = max(
                decimals,
                -int(Decimal(text.replace(" ", "")).as_tuple().exponent) if "." in text else decimals,
            )
        except (InvalidOperation, ValueError):
            continue
    digits = max(len(number.as_tuple().digits) for number in shown)
    if len(shown) < 5 or digits < 3:
        digits = max(number.adjusted() for number in shown) + 1 + decimals
    return Precision(decimals, digits)


def series_errors(series: Mapping[str, Array], amounts: Set[str]) -> dict[str, Array]:
    """The possible rounding error of every value. ``amounts`` are the series that are added up as they stand.

    A series that only steps between a few values, such as a policy rate of 0.025, shows nothing of the
    table's rounding: as a rate or a price it is exact, and as an amount it is as fine as the others.
    """
    shown = {name: found for name, values in series.items() if (found := precision(values.tolist()))}
    steps = {
        name
        for name in shown
        if len(set(series[name][np.isfinite(series[name])])) <= max(1, len(series[name]) // 4)
    }
    telling = [found for name, found in shown.items() if name not in steps or found.digits >= _FULL_PRECISION]
    digits = sorted(found.digits for found in telling)
    full = bool(digits) and digits[len(digits) // 2] >= _FULL_PRECISION
    typical = sorted(shown[name].decimals for name in shown.keys() & amounts - steps)
    errors = {}
    for name, values in series.items():
        own = shown.get(name)
        if own is None or (name in steps and name not in amounts) or (full and own.digits < _FULL_PRECISION):
            errors[name] = np.zeros_like(values)
        elif name in steps and typical and typical[len(typical) // 2] > own.decimals:
            errors[name] = Precision(typical[len(typical) // 2], digits[len(digits) // 2]).error(values)
        else:
            errors[name] = own.error(values)
    return errors
