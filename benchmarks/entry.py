"""Runs one entry in this process: `python -m benchmarks.entry CASE TOOL SIZE FOLDER`."""

import json
import math
import re
import resource
import sys
import time
from pathlib import Path

from benchmarks.suite import cases

ENOUGH = 0.6
"""Seconds of building and solving, for each of its `runs`, after which an entry is not run again."""


def peak_memory():
    """In bytes. On Linux, getrusage would include the parent's memory at the time of the fork."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(name, tool, size, folder):
    """Writes the figures so far after each run, so that a time-out in a later run loses nothing."""
    case = next(case for case in cases(size == "quick") if case.name == name)
    folder = Path(folder)
    job = case.tools[tool](case.family, folder)
    builds, solves, first = [], [], None
    while len(solves) < (1 if size == "quick" else case.runs) and sum(builds + solves) < ENOUGH * case.runs:
        start = time.perf_counter()
        built = job.build()  # anew each time, so that no run gains from what another cached
        builds.append(time.perf_counter() - start)
        (folder / "figures.json").touch()
        start = time.perf_counter()
        answer = job.solve(built)
        solves.append(time.perf_counter() - start)
        first = first or {
            "memory": math.nan if job.in_children else peak_memory(),
            "values": {measure: float(value) for measure, value in job.read(answer).items()},
            "factor": job.extrapolation(answer) if job.extrapolation else 1.0,
        }
        del built, answer
        figures = {"build": min(builds), "solve": min(solves), **first}
        (folder / "figures.json").write_text(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
