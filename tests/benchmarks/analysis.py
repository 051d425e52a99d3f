"""Times of the steady state, multipliers and calibration: ``python tests/benchmarks/analysis.py``."""

import time
from functools import partial

import sfcmatrix as sfc


def jobs():
    for name in ("sim", "lp2", "openflex", "growth"):
        yield f"steady state of {name}", sfc.load(name).steady_state
    yield "multipliers of growth, 60 periods", partial(sfc.load("growth").multipliers, "GRg", 60)
    for name, scenario, guesses in (
        ("pc", "bill_rate_rise", {"alpha1": 0.4, "alpha2": 0.2, "theta": 0.3, "lambda1": 2}),
        ("insout", "spending_rise", {"alpha1": 0.85, "alpha2": 0.08, "gamma": 0.3, "Omega3": 0.2}),
    ):
        model = sfc.load(name)
        data = model.simulate(30, scenario=scenario).data
        fit = partial(model.replace(parameters=guesses).calibrate, dict.fromkeys(guesses, (0, 10)), data=data)
        yield f"calibration of {name}, 4 parameters, 30 periods", fit


if __name__ == "__main__":
    for title, job in jobs():
        start = time.process_time()
        job()
        print(f"{title}: {time.process_time() - start:.2g} s")
