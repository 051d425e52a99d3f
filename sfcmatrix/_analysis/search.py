"""Finding the steady state that a model reaches from its opening state.

The model's own path picks the regime and, where steady states form a family, the member. Newton's method
then gives the digits. If the path leads to none, its early periods serve as guesses for one that repels it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sfcmatrix._analysis.course import Course
from sfcmatrix._analysis.motion import drifts, motion
from sfcmatrix._analysis.slopes import Array, Degenerate
from sfcmatrix._analysis.trend import FLOOR, NOTHING, Trend, holds, settled
from sfcmatrix._errors import SolveError
from sfcmatrix._origin import compose
from sfcmatrix._solver.checks import TOLERANCE
from sfcmatrix._solver.failure import located

_CALM = 1e-7
"""A path that bends less than this in a period is worth solving for."""
_NEAR = 1e-6
"""From this near, what the linear approximation leaves out is rounding."""
_ROUNDED = 1e-3
_ADVICE = "Look for a deficit or surplus that nothing corrects, or a stock that no behaviour responds to."


@dataclass(frozen=True)
class Found:
    trend: Trend
    note: str = ""
    warning: str = ""
    """A note without which the numbers could mislead."""


def search(course: Course) -> Found:
    with np.errstate(all="ignore"):
        while course.go_on():
            with suppress(Degenerate):
                if found := _arrived(course):
                    return found
        for attempt in (_approached, _repelling, _unbalanced, _repelling_growth):
            with suppress(Degenerate):
                if found := attempt(course):
                    return found
        raise _no_steady_state(course)


def _no_steady_state(course: Course) -> SolveError:
    verb, lines = _motion(course)
    advice = "" if course.failure or verb.startswith("cycles") else _ADVICE
    return SolveError(compose(f"no steady state was found: the model {verb}", None, *lines, advice))


def _stationary(course: Course, period: int, guess: Array | None = None) -> Trend | None:
    window = course.window(period)
    row = window[-1].copy()
    if guess is not None:
        row[: course.dynamics.unknowns] = guess[: course.dynamics.unknowns]
    start = Trend(course.dynamics, row, np.zeros(len(row)), period + course.skipped, course.peaks(period))
    return settled(start, window)


def _observed(course: Course, period: int) -> tuple[Trend, float]:
    """The trend through a period and the one before, and by how much the one before that misses it."""
    first, second, row = course.rows()[period - 2 : period + 1]
    scale = course.dynamics.slopes.at(course.window(period)).scale
    rates = np.log(row / second)
    bends = np.nan_to_num(abs(rates - np.log(second / first)), nan=np.inf, posinf=np.inf)
    faded = (abs(row) <= NOTHING * scale) | ((bends > _CALM) & (abs(row) <= NOTHING * course.peaks(period)))
    faded[course.dynamics.unknowns :] = False
    rates[faded | ~np.isfinite(rates) | (abs(rates) <= NOTHING)] = 0.0
    trend = Trend(course.dynamics, np.where(faded, 0.0, row), rates, period + course.skipped)
    counted = ~faded & (row != 0)
    return trend, float((bends * abs(row) / scale)[counted].max(initial=0.0))


def _arrived(course: Course) -> Found | None:
    period, dynamics = course.periods, course.dynamics
    window, peaks = course.window(period), course.peaks(period)
    scale = np.maximum(dynamics.slopes.at(window, peaks).scale, FLOOR * peaks)
    last = course.rows()[period - 2 :]
    straight = (abs(np.diff(last, 2, axis=0)) <= _CALM * scale).all()
    observed, bend = _observed(course, period)
    if not straight and bend > _CALM:
        return None
    if rest := _stationary(course, period):
        if rest.distance(window) <= _NEAR and not dynamics.switches.differ(window, rest.window()):
            return Found(rest)
        if _closing_in(course, rest):
            return None
    steps = np.where(abs(last[2] - last[1]) > 1e-14 * scale, last[2] - last[1], 0.0)
    if straight and steps.any():

        def line(t: float) -> Array:
            return window[-1] + steps * (t - dynamics.lags)  # type: ignore[no-any-return]

        periods = _lasts(course, line, 1e9 * (scale / abs(steps)).min(), 0.0)
        if periods == np.inf:
            lines = drifts(dynamics.names, np.where(abs(steps) > NOTHING * scale, steps, 0.0))
            raise SolveError(
                compose("there is no steady state: the model drifts for ever", None, *lines, _ADVICE)
            )
        if periods:
            course.jump(line(periods), int(periods))
            return None
    return _balanced(course, observed) if bend <= _CALM and observed.growing else None


def _balanced(course: Course, observed: Trend) -> Found | None:
    window = course.window(course.periods)
    trend = settled(observed, window)
    if trend is None or not trend.growing or trend.distance(window) > _NEAR:
        return None
    periods = _lasts(course, trend.window, _horizon(trend), NOTHING)
    if periods == np.inf:
        return _escaped(course, trend) or Found(trend)
    if periods:
        course.jump(trend.window(periods), int(periods))
        return None
    # Where a term is out of proportion, waiting helps only if growth dwarfs it, and has the time to.
    span = 1 / abs(trend.rates).max()
    ahead, behind = (course.dynamics.slopes.at(trend.window(t)).errors.max() for t in (span, -span))
    return None if ahead < behind and 10 * span < course.most else _nearly_balanced(course, trend)


def _escaped(course: Course, trend: Trend) -> Found | None:
    """The steady state, if any, from which a growing path is only escaping.

    A path that explodes ends by growing at its largest root, but that is no balanced growth.
    """
    rest = _stationary(course, course.first)
    if rest and not rest.stable and rest.row[trend.rates > 0].any() and not _unseeded(course, rest):
        return _not_reached(course, rest)
    with suppress(Degenerate):
        # A trend that solved the model when it was small too needs no further search.
        if holds(course.dynamics.slopes.at(trend.window(-trend.period - _horizon(trend) / 10)), _NEAR):
            return None
    found = _repelling(course)
    if found is None and _linear_explosion(course, trend):
        raise _no_steady_state(course)
    return found


def _linear_explosion(course: Course, trend: Trend) -> bool:
    """Whether the growth is a root that was there all along, and a unit root rules out rest."""
    opening = Trend(course.dynamics, course.rows()[course.first], np.zeros(len(trend.row)), course.first)
    roots, unit_roots = opening.roots
    same = abs(roots - np.exp(trend.rates.max())) <= TOLERANCE
    return bool(unit_roots and same.any() and not _self_propelled(opening).any())


def _horizon(trend: Trend) -> float:
    """Long enough for the slowest growth to tell, if the fastest does not overflow."""
    rates = abs(trend.rates[trend.rates != 0])
    return float(min(30 / rates.min(), 150 / rates.max()))


def _lasts(course: Course, path: Callable[[float], Array], horizon: float, wear: float) -> float:
    """How long a path solves the model: for ever, or until a switch is thrown; otherwise 0.

    ``wear`` is the error that rounding in the path's slope adds in a period.
    """
    dynamics, now, before = course.dynamics, path(0), 0.0
    for t in np.unique(np.geomspace(1, max(horizon, 2), 24).round()):
        if dynamics.switches.differ(now, path(t)):
            while t - before > max(1, 1e-15 * t):
                middle = (before + t) // 2
                before, t = (before, middle) if dynamics.switches.differ(now, path(middle)) else (middle, t)
            return before if holds(dynamics.slopes.at(path(before)), 1e-13) else 0.0
        if not holds(dynamics.slopes.at(path(t)), TOLERANCE + wear * t):
            return 0.0
        before = t
    return np.inf


def _closing_in(course: Course, trend: Trend) -> bool:
    """Whether the path is nearing a stable solution at a pace that its roots allow, and in its regime."""
    span = (course.periods - course.first) // 2
    if not trend.stable or course.dynamics.switches.differ(course.window(course.periods), trend.window()):
        return False
    ago = np.arange(2 * span, -1, -1)[:, None]
    gaps = abs(course.rows()[-len(ago) :] - trend.row * np.exp(-trend.rates * ago))
    gaps = (gaps / np.maximum(trend.scale * np.exp(-trend.pace * ago), trend.floor)).max(axis=1)
    if span < 4:
        return False
    early, late = (part.max() for part in np.array_split(gaps[span:], 2))
    return bool(late <= _NEAR or late <= early * max(0.5, trend.largest_root ** (span / 200)))


def _approached(course: Course) -> Found | None:
    """A steady state or growth path that the model nears too slowly to be followed all the way."""
    period = course.periods
    trend = _stationary(course, period)
    if trend is None or not _closing_in(course, trend):
        trend = _growth_from(course, period)
        if trend is None or not _closing_in(course, trend) or _escaped(course, trend):
            return None
    earlier = (course.first + period) // 2
    error = abs(trend.lasting_gap(course.window(earlier) * np.exp(trend.rates * (period - earlier))))
    if error.max(initial=0.0) <= TOLERANCE:
        return Found(trend)
    # An exact steady state that the model opens at, and slips off, says more than a guess at where it ends.
    opening = _stationary(course, course.first)
    if opening and not opening.stable and opening.distance(course.window(course.first)) <= _ROUNDED:
        return _not_reached(course, opening)
    return Found(
        trend,
        warning=f"the steady state depends on the path, which has not arrived after {period:,} periods."
        f" The values are an estimate, which moved by {error.max():.1g} of their size in the last half.",
    )


def _early(course: Course) -> Iterator[int]:
    return (course.first + later for later in (0, 1, 3, 7, 15, 40) if course.first + later <= course.periods)


def _repelling(course: Course) -> Found | None:
    centre = course.rows()[course.periods // 2 :].mean(axis=0)
    guesses = [*((period, None) for period in _early(course)), (course.periods, centre)]
    for period, guess in guesses:
        trend = _stationary(course, period, guess)
        if trend and not _unseeded(course, trend):
            return _not_reached(course, trend)
    return None


def _unseeded(course: Course, trend: Trend) -> bool:
    """Whether the model is at rest only because something that grows in proportion to itself is 0."""
    columns = course.dynamics.columns
    seeded = course.rows()[course.first, columns] != 0
    return bool((_self_propelled(trend) & (trend.row[columns] == 0) & seeded).any())


def _self_propelled(trend: Trend) -> NDArray[np.bool_]:
    """For each element of the state, whether it grows by itself, as in ``G = 1.03 * G(-1)``."""
    own = np.diag(trend.transition)
    return np.array((abs(trend.transition - np.diag(own)).max(axis=1, initial=0.0) <= NOTHING) & (own > 1))


def _growth_from(course: Course, period: int) -> Trend | None:
    with suppress(Degenerate):
        start = _observed(course, period)[0]
        trend = settled(start, course.window(period)) if start.growing else None
        if trend and trend.growing and _lasts(course, trend.window, _horizon(trend), NOTHING) == np.inf:
            return trend
    return None


def _repelling_growth(course: Course) -> Found | None:
    trends = (_growth_from(course, period) for period in _early(course))
    return next((_not_reached(course, trend) for trend in trends if trend), None)


def _not_reached(course: Course, trend: Trend) -> Found:
    verb, lines = _motion(course)
    text = compose(f"the model does not reach this from its opening state: it {verb}", None, *lines)
    return Found(trend, warning=text) if trend.stable else Found(trend, note=text)


def _unbalanced(course: Course) -> Found | None:
    window = course.window(course.periods)
    trend = settled(_observed(course, course.periods)[0], window)
    if trend and trend.growing and trend.distance(window) <= _NEAR:
        return _nearly_balanced(course, trend)
    return None


def _nearly_balanced(course: Course, trend: Trend) -> Found | None:
    """Growth at rates that hardly change, though some equation cannot keep to them for ever."""
    fastest = abs(trend.rates).max()
    earlier = _observed(course, (course.first + course.periods) // 2)[0]
    if (abs((earlier.rates - trend.rates) * trend.row / trend.scale) > 0.01 * fastest).any():
        return None
    errors = course.dynamics.slopes.at(trend.window(1 / fastest)).errors[: course.dynamics.unknowns]
    if errors.max() > 1e-3:
        return None
    return Found(
        trend,
        warning=compose(
            f"growth is only nearly balanced: these are the rates and ratios about period {trend.period:,},"
            " and they creep, because the terms of this equation do not grow alike",
            None,
            located(course.dynamics.slopes.conditions[errors.argmax()]),
            f"In {1 / fastest:,.0f} periods at these rates it is out by {errors.max():.1g} of its size.",
        ),
    )


def _motion(course: Course) -> tuple[str, list[str]]:
    scale = abs(course.rows()[-1])
    with suppress(Degenerate):
        scale = course.dynamics.slopes.at(course.window(course.periods)).scale
    return motion(course, scale)
