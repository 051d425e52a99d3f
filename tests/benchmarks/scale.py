"""Whole processes: starting up, a very large sweep, and very large models."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import regions, speed

import sfcmatrix as sfc

STAGES = ("build", "audit", "run")


def peak_megabytes():
    """Linux's own figure: `resource` would report the peak of the parent process, if that is larger."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def measure_regions(count):
    sfc.Model(**regions.arguments(20)).simulate(2)
    arguments, base = regions.arguments(count), peak_megabytes()
    clock = [time.process_time()]
    model = sfc.Model(**arguments)
    equations = len(model._closed.system.unknowns)
    clock.append(time.process_time())
    assert model.audit().ok
    clock.append(time.process_time())
    model.simulate(speed.PERIODS)
    clock.append(time.process_time())
    times = {stage: clock[at + 1] - clock[at] for at, stage in enumerate(STAGES)}
    return {"equations": equations, **times, "all": clock[-1] - clock[0], "memory": peak_megabytes() - base}


def measure_sweep(runs):
    began = time.process_time()
    sweep = sfc.load("growth").sweep(
        sfc.sobol(speed.GROWTH_RANGES, runs), periods=speed.PERIODS, keep=speed.GROWTH_KEPT
    )
    return {"seconds": time.process_time() - began, "memory": peak_megabytes(), "failed": len(sweep.failures)}


def in_new_process(function, size):
    code = f"import json; from benchmarks import scale; print(json.dumps(scale.{function.__name__}({size})))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True, env=environment)
    return json.loads(done.stdout)


def process_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def startup_table():
    commands = (("-c", "import pandas, scipy.optimize"), ("-m", "sfcmatrix", "run", "growth"))
    rounds = [[process_seconds(*command) for command in commands] for _ in range(speed.ROUNDS)]
    imports, run = map(min, zip(*rounds, strict=True))
    return [
        ["Whole process", "Seconds", "Ratio"],
        ['`python -c "import pandas, scipy.optimize"`', f"{imports:.2f}", "1"],
        ["`sfcmatrix run growth`", f"{run:.2f}", f"{run / imports:.1f}"],
    ]


def memory_table(runs=100_000):
    found = in_new_process(measure_sweep, runs)
    return [
        [f"{runs:,} runs of GROWTH", "Seconds", "Peak memory of the process, MB", "Failed runs"],
        ["Three variables kept", f"{found['seconds']:.1f}", f"{found['memory']:.0f}", found["failed"]],
    ]


def regions_table():
    sizes = [equations // regions.EQUATIONS_A_REGION for equations in (1000, 10_000)]
    rounds = [[in_new_process(measure_regions, size) for size in sizes] for _ in range(3)]
    small, large = (
        {key: min(each[key] for each in runs) for key in runs[0]} for runs in zip(*rounds, strict=True)
    )
    keys = (*STAGES, "all", "memory")
    return [
        ["Equations", "Build, s", "Audit, s", "Run, s", "All, s", "Memory, MB"],
        *(
            [f"{each['equations']:,}", *(f"{each[key]:.{0 if key == 'memory' else 2}f}" for key in keys)]
            for each in (small, large)
        ),
        ["Ratio", *(f"{large[key] / small[key]:.1f}" for key in keys)],
    ]
