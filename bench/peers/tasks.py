"""Runs one task for the benchmark: a JSON job on standard input, a JSON answer on standard output."""

import contextlib
import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time

import numpy as np

import dataset
import referee
import shapes
import solvers
from calibrate import ACCURATE, CLOSE, Calibration, best_of

LONGEST_FIT = 300  # seconds, while there is no other limit
LONGEST_PATH = 30


def versions(job):
    import scipy
    import threadpoolctl

    found = {"NumPy": np.__version__, "SciPy": scipy.__version__}
    for pool in threadpoolctl.threadpool_info():
        if pool["user_api"] == "blas":
            found[pool["internal_api"].replace("openblas", "OpenBLAS")] = f"{pool['version']} ({pool.get('architecture')} kernel, {pool['num_threads']} threads)"
    lookups = [
        ("sklearn", "scikit-learn", lambda: __import__("sklearn").__version__),
        ("sklearn", "pandas", lambda: __import__("pandas").__version__),
        ("liblinear", "LIBLINEAR", lambda: solvers.liblinear_library()[1]),
        ("glmnet", "glmnet", lambda: solvers.r_package_version("glmnet")),
        ("fread", "data.table", lambda: solvers.r_package_version("data.table")),
    ]
    for peer, name, lookup in lookups:
        if peer in job["peers"]:
            try:
                found[name] = lookup()
            except solvers.Unavailable:
                sys.exit(f"{name} is not installed: install it, or leave {peer} out of -peers")
    return found


def descent_coefficients(data, model):
    """Arranges the output of `descent train --json` as the referee's matrix."""
    position = {name: j + 1 for j, name in enumerate(data.names)}
    w = np.zeros((data.columns + 1, np.size(model["intercept"])))
    w[0] = model["intercept"]
    for name, value in model["coefficients"].items():
        # A LIBSVM column is known by its number, whatever stands before it.
        w[position[name if name in position else re.sub(r"^\D+", "", name)]] = value
    return w if w.shape[1] == 1 else w[:, [model["classes"].index(name) for name in data.classes]]


def race(job):
    """Judges descent's model, then calibrates and times every peer."""
    data = dataset.Dataset(job["file"])
    judge = referee.Ridge(data)
    answer = {"optimum": judge.optimum, "descent_gap": judge.gap(descent_coefficients(data, job["model"])), "peers": []}
    limit = LONGEST_FIT
    for family, solver, construct in solvers.field(data, job["peers"]):
        name = f"{family} {solver}".strip()
        try:
            with contextlib.closing(construct()) as peer:
                result = Calibration(peer, name, judge, data).run(limit, job)
        except solvers.Unavailable as reason:
            result = {"skipped": str(reason)}
        result["candidate"] = result.get("gap", 1) <= CLOSE * ACCURATE
        if result["candidate"] and job["cutoff"]:
            limit = min(limit, max(job["cutoff"] * result["seconds"], 0.2))
        if "seconds" in result:
            print(f"  {name}: {'> ' if result.get('cut_off') else ''}{result['seconds']:.3g} s", file=sys.stderr)
        answer["peers"].append({"family": family, "solver": solver, **result})
    return answer


def pipeline(job):
    """Times scikit-learn from file to saved model, once Python has started and imported everything."""
    import pandas, sklearn.datasets, sklearn.preprocessing  # noqa: E401, F401

    reads = []

    def measure():
        model = solvers.logistic_regression(job["solver"], job["tolerance"])
        with tempfile.TemporaryFile() as saved:
            start = time.perf_counter()
            features, labels = dataset.read(job["file"])
            reads.append(time.perf_counter() - start)
            pickle.dump(model.fit(dataset.encode(features)[0], labels), saved)
            return time.perf_counter() - start

    return {"seconds": best_of(measure, job), "read": min(reads)}


def fread(job):
    return best_of(lambda: float(subprocess.check_output(solvers.r_script("fread.R") + [job["file"]])), job)


def path(job):
    """Judges the objectives on descent's lasso path, and times glmnet on the same penalties."""
    data = dataset.Dataset(job["file"])
    points = sorted(job["path"], key=lambda point: -point["l1"])
    penalties = [point["l1"] for point in points]
    judge = referee.LassoPath(data, penalties)
    answer = {"descent_gap": judge.gap_of_values([point["objective"] for point in points])}
    if "glmnet" in job["peers"]:
        limit = LONGEST_PATH if job["cutoff"] else LONGEST_FIT
        with contextlib.closing(solvers.Glmnet(data, penalties)) as peer:
            calibration = Calibration(peer, "glmnet", judge, data)
            answer["glmnet"] = calibration.run(limit, job)
            default = 8  # the rung of glmnet's own threshold, 1e-7
            seconds = best_of(lambda: calibration.attempt(default, limit), job)
            answer["glmnet_default"] = {"seconds": min(seconds, limit), "cut_off": seconds > limit,
                                        "gap": calibration.gaps.get(default, 0)}
    return answer


def load_shape(job):
    return shapes.Shape(job["shape"], job["cache"], job["scale"], job["seed"])


def shape(job):
    """Describes a fit of shapes.py, once its data are on disk."""
    data = load_shape(job)
    return {"file": data.file, "family": data.family, "l1": data.l1, "l2": data.l2, "folds": data.folds, "rows": data.rows,
            "columns": data.columns, "offset": "" if data.offset is None else "offset",
            "categorical": sorted({name.split("=")[0] for name in data.names if "=" in name})}


def shape_race(job):
    """Judges each of descent's fits, of which the last is the most accurate, then calibrates and times the peer."""
    data = load_shape(job)
    fits = [[descent_coefficients(data, model) for model in path] for path in job["fits"]]
    judge = referee.ShapeJudge(data, fits[-1])
    answer = {"descent_gaps": [judge.gap(fit) for fit in fits]}
    family, _, solver = data.peer.partition(" ")
    if family in job["peers"]:
        with contextlib.closing(solvers.shape_peer(data)) as peer:
            result = Calibration(peer, data.peer, judge, data).run(LONGEST_FIT, job)
            if data.folds and "tolerance" in result:
                peer.peer.folds = data.folds
                outcome = peer.fit(result["tolerance"], LONGEST_FIT)
                result.update(seconds=outcome[0] if outcome else LONGEST_FIT, cut_off=not outcome)
        answer["peer"] = {"family": family, "solver": solver, **result}
    return answer


def gram(job):
    """Times XᵀX, which NumPy hands to the BLAS as a symmetric update."""
    x = np.random.default_rng(0).standard_normal((job["rows"], job["columns"]))
    product = np.empty((job["columns"], job["columns"]))

    def measure():
        start = time.perf_counter()
        np.matmul(x.T, x, out=product)
        return time.perf_counter() - start

    return best_of(measure, job)


if __name__ == "__main__":
    # Native code may print; only the answer goes to the real standard output.
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)
        task = {task.__name__: task for task in (versions, race, pipeline, fread, path, shape, shape_race, gram)}[sys.argv[1]]
        json.dump(task(json.load(sys.stdin)), output, allow_nan=False)
