"""Fits many hard problems with descent, and has SciPy check each verdict. Each fault is printed with its seed."""

import argparse
import collections
import json
import os
import subprocess
import sys
import tempfile
import warnings

import numpy as np

import problems
from referee import Referee

TOLERANCE = 1e-8


def faults_of(problem, fit):
    referee = Referee(problem, list(fit["coefficients"]))
    if fit["status"] == "separable":
        return [] if referee.has_no_minimum() else [("failure", "separable, but a minimum exists")]
    if fit["status"] != "converged":
        return [("failure of auto", f"{fit['status']}: {fit['message']}")] if problem.optimizer == "auto" else []
    if problem.family != "svm" and referee.has_no_minimum():
        return [("false converged", "no minimum exists")]
    v, faults = referee.variables(fit), []
    found, least = referee.objective(v), referee.least(v)
    # Coefficients in the file's units and the scores carry rounding errors, which a kink passes on in full.
    rounding = 1e-15 * np.abs(v[:referee.count]) @ np.repeat(1 + np.abs(referee.center / referee.scale), referee.outputs)
    rounding += 1e-13 * abs(found) if problem.family != "negbin" else 1e-9 * abs(found)
    if abs(found - fit["objective"]) > 1e-9 * abs(found) + rounding:
        faults.append(("wrong objective", f"{fit['objective']} is stated, and the coefficients give {found}"))
    if found - least > TOLERANCE * abs(least) + rounding:
        faults.append(("false converged", f"{found} is {(found - least) / abs(least):.1e} above {least}"))
    elif fit["gap"] is not None and found - least > 10 * fit["gap"] + rounding + 1e-11 * abs(least):
        faults.append(("false gap", f"{fit['gap']:.1e} is stated, and it is {found - least:.1e}"))
    return faults + error_faults(problem, fit, referee, v)


def error_faults(problem, fit, referee, v):
    if problem.l1 + problem.l2 > 0 or problem.non_negative or problem.family in ("huber", "svm", "quantile"):
        return []
    if not fit["standard_errors"]:
        return [("wrong standard error", "there are none")]
    stated = np.array([np.atleast_1d(fit["standard_errors"][name]) for name in referee.names], float).ravel()
    estimated = ~np.isnan(stated)
    columns = estimated.reshape(len(referee.names), -1).any(1)
    if (~columns).sum() != len(columns) - np.linalg.matrix_rank(referee.x - referee.x.mean(0) * problem.intercept, 1e-10):
        return [("wrong standard error", f"{(~columns).sum()} columns were set aside")]
    error = np.abs(stated[estimated] / referee.standard_errors(v, estimated) - 1).max()
    return [] if error < 1e-5 else [("wrong standard error", f"off by {error:.1e}")]


def main(descent, count, first, large):
    warnings.simplefilter("ignore")
    tally = collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "rows.csv")
        for seed in range(first, first + count):
            problem = problems.draw(seed, large)
            problem.write(path)
            run = subprocess.run([descent, "train", path, "--json", *problem.flags()], capture_output=True, text=True)
            fit = json.loads(run.stdout) if run.stdout else None
            faults = faults_of(problem, fit) if fit else [("failure", run.stderr.strip())]
            tally[f"{'auto' if problem.optimizer == 'auto' else 'named optimizer'}: {fit and fit['status']}"] += 1
            for kind, detail in faults:
                print(f"seed {seed}: {kind}: {detail}\n    {' '.join(problem.flags())}", flush=True)
                tally["fault: " + kind] += 1
    for outcome, times in sorted(tally.items()):
        print(f"{times:5} {outcome}")
    return any(outcome.startswith("fault") for outcome in tally)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("descent", help="the command to check")
    parser.add_argument("--count", type=int, default=600)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--large", action="store_true", help="draw larger problems, all for --optimizer auto")
    sys.exit(main(**vars(parser.parse_args())))
