"""What the closure hands to the solver."""

from __future__ import annotations

from dataclasses import dataclass

from sfcmatrix._expressions.tree import Equation


@dataclass(frozen=True, eq=False)
class Condition:
    """An equation to solve or to check. Its trees may still hold ``d`` and ``dlog``."""

    equation: Equation
    text: str
    """As typed, or as derived."""
    label: str
    """Where it comes from: ``sim.md, line 28`` or ``the Taxes row of the transactions matrix``."""


@dataclass(frozen=True, eq=False)
class System:
    """A square system. It holds no values, so models that differ only in values share one."""

    unknowns: tuple[str, ...]
    equations: tuple[Condition, ...]
    """``equations[i]`` is matched to ``unknowns[i]``; in a simultaneous block the pairing is one of many."""
    inputs: tuple[str, ...]
    checks: tuple[Condition, ...]
    """Every row and column as typed, imposed or not, and any typed equation left out of ``equations``."""
