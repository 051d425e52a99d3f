"""``sfcmatrix steady``."""

from __future__ import annotations

import argparse
import json

from sfcmatrix._cli import options

HELP = "find a model's steady state or balanced growth path, and its stability"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_changes(parser)
    parser.add_argument(
        "--json", action="store_true", help="print the values, growth and eigenvalues as JSON"
    )


def execute(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    steady = model.steady_state(shocks=options.shocks_from(arguments), scenario=arguments.scenario)
    print(json.dumps(steady._as_json(), indent=2) if arguments.json else steady)
    return 0
