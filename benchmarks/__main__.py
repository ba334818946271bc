"""Runs each entry in a process of its own, and prints Markdown tables of the figures and the targets."""

import argparse
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from benchmarks.contenders import MEASURES
from benchmarks.families import ROOT
from benchmarks.suite import TARGETS, cases

TOLERANCE = 1e-9
PEER_TOLERANCE = 1e-3
"""In the quick run, a peer that is further out than this was given the wrong model."""
ABSENT = "absent: stormpy is not installed"


@dataclass(frozen=True)
class Figures:
    """`solve` is infinite after a time-out. `remark` says why there are no figures."""

    build: float = math.nan
    solve: float = math.nan
    memory: float = math.nan
    error: float = math.nan
    remark: str = ""


def relative_error(values, known):
    """The largest, over MTSF, availability and (where a tool gives it) unavailability."""
    pairs = [(values[name], float(known[name])) for name in (*MEASURES, "unavailability") if name in values]
    errors = [0.0 if found == true else abs(found - true) / (abs(true) or 1e-300) for found, true in pairs]
    return max((math.inf if math.isnan(error) else error for error in errors), default=math.nan)


def run_entry(case, tool, known, quick, timeout):
    if tool.startswith("Storm") and not find_spec("stormpy"):
        return Figures(remark=ABSENT)
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "benchmarks.entry",
            case.name,
            tool,
            "quick" if quick else "full",
            folder,
        ]
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "start_new_session": True}
        with subprocess.Popen(command, cwd=ROOT, env=os.environ | single, text=True, **options) as process:
            try:
                complaint = process.communicate(timeout=timeout)[1].strip().rpartition("\n")[2]
            except subprocess.TimeoutExpired:
                complaint = None
            finally:
                if process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)
        report = Path(folder, "figures.json")
        if report.exists() and (text := report.read_text()):
            figures = json.loads(text)
            return Figures(error=relative_error(figures.pop("values"), known), **figures)
        if complaint is None:
            return Figures(solve=math.inf, remark=f"over {timeout:g} s" + " to build" * (not report.exists()))
        return Figures(remark=f"failed: {complaint[:90] or f'status {process.returncode}'}")


def row(case, tool, figures, ours):
    if figures.remark:
        return f"| {case} | {tool} | | {figures.remark} | | | |"
    error = "" if math.isnan(figures.error) else f"{figures.error:.0e}"
    # The work of the start-up entries is done in child processes.
    build, memory = (
        ("", "") if case == "start-up" else (f"{figures.build:.3g}", f"{figures.memory / 1e6:.0f}")
    )
    ratio = figures.solve / ours.solve
    shown = f"{ratio:.3g}" if ratio < 100 else f"{ratio:.0f}"
    return f"| {case} | {tool} | {build} | {figures.solve:.3g} | {shown} | {memory} | {error} |"


def is_wrong(tool, figures, quick):
    """rpgt must always be right. A peer's failure is a result, except on the quick run's easy models."""
    if tool.startswith("rpgt"):
        return not figures.error <= TOLERANCE
    return quick and figures.remark != ABSENT and bool(figures.remark or figures.error > PEER_TOLERANCE)


def print_targets(results):
    def time(case, tool="rpgt", whole=False):
        return results[case, tool].solve + (results[case, tool].build if whole else 0)

    print("\n| target | limit | measured | |\n| --- | ---: | ---: | --- |")
    for target in TARGETS:
        with suppress(KeyError):  # its entries were not chosen
            figure = target.figure(time, lambda case: results[case, "rpgt"].memory)
            met = figure <= target.limit if target.most else figure >= target.limit
            verdict = "not measured" if not 0 < figure < math.inf else "met" if met else "NOT MET"
            print(
                f"| {target.text} | {'≤' if target.most else '≥'} {target.limit} | {figure:.3g} | {verdict} |"
            )


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one of these")
    parser.add_argument(
        "--quick", action="store_true", help="small models; checks the answers, not the times"
    )
    parser.add_argument("--timeout", type=float, help="seconds for an entry (20, or 120 with --quick)")
    given = parser.parse_args()
    timeout = given.timeout or (120 if given.quick else 20)
    every = cases(given.quick)
    chosen = [case for case in every if any(word in case.name for word in given.words or [""])]
    if not chosen:
        parser.error(f"no case matches. Choose from: {'; '.join(case.name for case in every)}")
    print("| case | tool | build, s | solve, s | solve / rpgt's | peak MB | relative error |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |", flush=True)
    results = {}
    for case in chosen:
        known = case.family.known()
        for tool in case.tools:
            results[case.name, tool] = run_entry(case, tool, known, given.quick, timeout * case.patience)
            print(row(case.name, tool, results[case.name, tool], results[case.name, "rpgt"]), flush=True)
    if not given.quick:
        print_targets(results)
    wrong = [
        f"{case} by {tool}" for (case, tool), found in results.items() if is_wrong(tool, found, given.quick)
    ]
    print(
        f"\nWRONG OR UNFINISHED: {'; '.join(wrong)}"
        if wrong
        else f"\nEvery rpgt entry is within {TOLERANCE:g}."
    )
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
