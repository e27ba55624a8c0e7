"""The peers, each set up to minimize the referee's objective.

A peer's fit(tolerance, limit) returns the seconds of the fit alone and the
coefficients, or None if it was stopped after limit seconds. Its tolerances
begin at `loosest` and fall by `rung` decades at a time.
"""

import ctypes
import ctypes.util
import multiprocessing
import os
import select
import shutil
import subprocess
import tempfile
import time
import warnings

import numpy as np
import scipy.sparse


class Unavailable(Exception):
    """The peer is not installed, or cannot fit this problem."""


class Peer:
    loosest, rung = 1.0, 0.25

    def tolerance(self, rung):
        return self.loosest * 10 ** (-self.rung * rung)

    def fit(self, tolerance, limit):
        """Runs solve in a forked child, the only way to stop compiled code."""
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=lambda: sender.send(self.solve(tolerance)))
        child.start()
        sender.close()
        try:
            # The grace is for what the child does outside its own clock.
            return receiver.recv() if receiver.poll(limit + 0.2) else None
        finally:
            child.kill()
            child.join()

    def close(self):
        pass


def logistic_regression(solver, tolerance, c=1):
    from sklearn.linear_model import LogisticRegression

    warnings.simplefilter("ignore")  # the referee judges convergence
    return LogisticRegression(C=c, solver=solver, tol=tolerance, max_iter=100_000, random_state=0)


class ScikitLearn(Peer):
    def __init__(self, data, solver, c=1):
        import sklearn

        self.c = c
        self.data, self.solver, self.version = data, solver, sklearn.__version__
        release = tuple(int(part) for part in self.version.split(".")[:2])
        if solver == "newton-cholesky" and data.columns > 10_000:
            raise Unavailable("too many columns")
        if solver == "newton-cholesky" and (release < (1, 2) or not data.binary and release < (1, 6)):
            raise Unavailable("not in this version")
        if solver in ("lbfgs", "newton-cg") and release < (1, 4):
            self.loosest = data.rows  # these test the gradient of the sum, not of the mean
        logistic_regression(solver, 1)  # imports before the fork

    def solve(self, tolerance):
        model = logistic_regression(self.solver, tolerance, self.c)
        start = time.perf_counter()
        model.fit(self.data.x, self.data.y)
        return time.perf_counter() - start, np.vstack([model.intercept_, model.coef_.T])


class ScikitLearnPoisson(Peer):
    """Takes an offset as scikit-learn's manual advises: as the weights of a rate."""

    def __init__(self, data, solver):
        import sklearn.linear_model

        self.data, self.solver, self.version = data, solver, sklearn.__version__
        self.regressor = sklearn.linear_model.PoissonRegressor

    def solve(self, tolerance):
        warnings.simplefilter("ignore")
        exposure = np.exp(self.data.offset)
        model = self.regressor(alpha=self.data.l2 / exposure.mean(), solver=self.solver, tol=tolerance, max_iter=100_000)
        start = time.perf_counter()
        model.fit(self.data.x, self.data.y / exposure, sample_weight=exposure)
        return time.perf_counter() - start, np.r_[model.intercept_, model.coef_][:, None]


def liblinear_library():
    """Returns the shared library and its version."""
    name = ctypes.util.find_library("linear")
    if not name:
        raise Unavailable("not installed")
    library = ctypes.CDLL(name)
    return library, "%d.%02d" % divmod(ctypes.c_int.in_dll(library, "liblinear_version").value, 100)


class Liblinear(Peer):
    """Calls the C library, so that neither parsing nor conversion is timed.

    Before 2.40 the intercept is the penalized weight of a constant column. A
    constant B divides that penalty by B², and the gap it causes by B⁴. The dual
    solver slows down as B grows, so it keeps the usual 1.
    """

    class Problem(ctypes.Structure):
        _fields_ = [("l", ctypes.c_int), ("n", ctypes.c_int), ("y", ctypes.c_void_p), ("x", ctypes.c_void_p),
                    ("bias", ctypes.c_double)]

    class Parameter(ctypes.Structure):
        # The later fields vary by version. All may be zero, which also frees the intercept where that is possible.
        _fields_ = [("solver_type", ctypes.c_int), ("eps", ctypes.c_double), ("C", ctypes.c_double),
                    ("rest", ctypes.c_char * 128)]

    # The solver's number, the constant column and the loosest tolerance. With L1 the size of the constant costs nothing.
    SOLVERS = {"primal": (0, 10.0, 1.0), "dual": (7, 1.0, 100.0), "L1": (6, 100.0, 1.0)}

    def __init__(self, data, solver, c=1.0):
        if not data.binary:
            raise Unavailable("no softmax")
        self.library, self.version = liblinear_library()
        self.solver_type, self.bias, self.loosest = self.SOLVERS[solver]
        self.c = c
        self.columns, self.labels = data.columns, 2.0 * data.y - 1
        self.nodes, self.row_addresses = self._rows(data)

    def _rows(self, data):
        """Lays each row out as its entries, the constant, and an end mark."""
        tail = scipy.sparse.csr_matrix(np.full((data.rows, 2), self.bias))
        x = scipy.sparse.hstack([scipy.sparse.csr_matrix(data.x), tail], format="csr")
        x.sort_indices()
        nodes = np.empty(x.nnz, np.dtype([("index", np.intc), ("value", np.double)], align=True))
        nodes["index"], nodes["value"] = x.indices + 1, x.data
        nodes["index"][x.indptr[1:] - 1] = -1
        return nodes, nodes.ctypes.data + nodes.itemsize * x.indptr[:-1].astype(np.uintp)

    def solve(self, tolerance):
        lib = self.library
        lib.train.restype = ctypes.c_void_p
        lib.get_decfun_coef.restype = lib.get_decfun_bias.restype = ctypes.c_double
        quiet = ctypes.CFUNCTYPE(None, ctypes.c_char_p)(lambda _: None)
        lib.set_print_string_function(quiet)
        problem = self.Problem(len(self.labels), self.columns + 1, self.labels.ctypes.data,
                               self.row_addresses.ctypes.data, self.bias)
        parameter = self.Parameter(self.solver_type, tolerance, self.c)
        start = time.perf_counter()
        model = ctypes.c_void_p(lib.train(ctypes.byref(problem), ctypes.byref(parameter)))
        seconds = time.perf_counter() - start
        # Of the labels -1 and +1, LIBLINEAR always puts +1 first.
        weights = [lib.get_decfun_coef(model, j + 1, 0) for j in range(self.columns)]
        return seconds, np.array([lib.get_decfun_bias(model, 0)] + weights)[:, None]


def r_script(name):
    return ["Rscript", os.path.join(os.path.dirname(__file__), name)]


def r_package_version(package):
    if shutil.which("Rscript"):
        answer = subprocess.run(["Rscript", "-e", f"cat(format(packageVersion('{package}')))"],
                                capture_output=True, text=True, check=False)
        if answer.returncode == 0:
            return answer.stdout
    raise Unavailable("not installed")


class Glmnet(Peer):
    """Keeps an R process that holds the data. Given no penalties, it fits the ridge."""

    loosest, rung = 1e-3, 0.5  # its threshold is on the objective, not the gradient

    def __init__(self, data, lasso_penalties=None):
        self.version = r_package_version("glmnet")
        self.data, self.process, self.folder = data, None, tempfile.TemporaryDirectory()
        arrays = {"y": data.y, "lambda": lasso_penalties or [1 / data.rows], "alpha": [bool(lasso_penalties)],
                  "classes": [len(data.classes)]}
        self.folds = 0  # of cross-validation
        if data.sparse:
            x = data.x.tocsc()
            arrays.update(x=x.data, i=x.indices, p=x.indptr)
        else:
            arrays.update(x=data.x.T)
        for name, values in arrays.items():
            np.ascontiguousarray(values, np.double).tofile(os.path.join(self.folder.name, name))

    def fit(self, tolerance, limit):
        if not self.process:
            self.process = subprocess.Popen(r_script("glmnet.R") + [self.folder.name], text=True,
                                            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self.process.stdout.readline()
        print(tolerance, self.folds, file=self.process.stdin, flush=True)
        if not select.select([self.process.stdout], [], [], limit + 0.5)[0]:
            self._stop()
            return None
        seconds = float(self.process.stdout.readline())
        coefficients = np.fromfile(os.path.join(self.folder.name, "coefficients"))
        return seconds, coefficients.reshape(-1, self.data.columns + 1).T

    def _stop(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def close(self):
        self._stop()
        self.folder.cleanup()


class Judged:
    """Gives a peer's coefficients as referee.ShapeJudge takes them: those of the last penalties of a path."""

    def __init__(self, peer, data):
        self.peer, self.data, self.version, self.tolerance, self.close = peer, data, peer.version, peer.tolerance, peer.close

    def fit(self, tolerance, limit):
        outcome = self.peer.fit(tolerance, limit)
        if not outcome or len(self.data.path) == 1:
            return outcome and (outcome[0], [outcome[1]])
        return outcome[0], [w[:, None] for w in outcome[1].T[len(self.data.path) - len(self.data.l1):]]


def shape_peer(data):
    """Returns the peer that a shapes.Shape names."""
    family, _, solver = data.peer.partition(" ")
    c = 1 / (data.rows * (data.l2 or data.l1[0]))
    if family == "glmnet":
        return Judged(Glmnet(data, data.path), data)
    if family == "liblinear":
        return Judged(Liblinear(data, solver, c), data)
    return Judged(ScikitLearnPoisson(data, solver) if data.family == "poisson" else ScikitLearn(data, solver, c), data)


def field(data, families):
    """Returns (family, solver, constructor) for each peer.

    An early winner cuts the rest short. scikit-learn goes first all the same,
    since its best solver is needed even where another peer is faster.
    """
    solvers = ["newton-cholesky", "lbfgs", "newton-cg", "sag", "saga"]
    if data.columns > 10_000 or not data.binary:
        solvers.insert(0, solvers.pop(2))
    peers = [("sklearn", solver, lambda solver=solver: ScikitLearn(data, solver)) for solver in solvers]
    if data.columns > 10_000:  # the dual solver is meant for data like text
        peers.append(("liblinear", "dual", lambda: Liblinear(data, "dual")))
    peers.append(("liblinear", "primal", lambda: Liblinear(data, "primal")))
    peers.append(("glmnet", "", lambda: Glmnet(data)))
    return [peer for peer in peers if peer[0] in families]
