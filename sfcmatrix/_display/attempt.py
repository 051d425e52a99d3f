"""Running a model that may be at fault, so that its tables can show the fault."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from sfcmatrix._audit.model_audit import require_sound
from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._errors import ModelError, SolveError
from sfcmatrix._simulation.simulate import simulate
from sfcmatrix._simulation.solution import Solution


def attempt(model: ClosedModel, periods: int | None, **options: Any) -> tuple[Solution | None, str]:
    """As many periods as can be solved, unchecked if need be, and why the checked run failed, if it did."""
    failures: list[str] = []
    for check in (True, False):
        try:
            require_sound(model, check)
            return simulate(model, periods, check=check, **options), "".join(failures)
        except (ModelError, SolveError) as error:
            failures.append(str(error))
            solved = error.data if isinstance(error, SolveError) else None
    failure = "\n\nerror: ".join(dict.fromkeys(failures))
    with suppress(SolveError):
        if solved is not None and len(solved) > 1:
            return simulate(model, len(solved) - 1, check=False, **options), failure
    return None, failure
