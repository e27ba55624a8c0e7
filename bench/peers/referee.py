"""The objective and its optimum, computed without any of the contestants.

Coefficients are a matrix: the intercept's row, then a row for each column of x.
It has one column for the logistic loss, and one for each class for softmax.
"""

import hashlib

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.special import expit, logsumexp, softmax

NEGLIGIBLE = 1e-14  # a relative decrease at which a solve has finished


class Objective:
    """The mean loss plus l2/2 times the squares of all but the intercept."""

    def __init__(self, data, l2):
        self.data, self.l2 = data, l2
        self.target = data.y[:, None] if data.binary else np.eye(len(data.classes))[data.y]

    def zeros(self):
        return np.zeros((self.data.columns + 1, self.target.shape[1]))

    def scores(self, w):
        return self.data.x @ w[1:] + w[0]

    def value(self, w, l1=0):
        z = self.scores(w)
        normalizer = np.logaddexp(0, z[:, 0]) if self.data.binary else logsumexp(z, axis=1)
        loss = np.mean(normalizer - (self.target * z).sum(axis=1))
        return float(loss + self.l2 / 2 * np.sum(w[1:] ** 2) + l1 * np.abs(w[1:]).sum())

    def probabilities(self, w):
        z = self.scores(w)
        return expit(z) if self.data.binary else softmax(z, axis=1)

    def gradient(self, w, p):
        return self._pull_back(p - self.target, w)

    def hessian_times(self, v, p):
        pz = p * self.scores(v)
        return self._pull_back(pz - p * pz.sum(axis=1, keepdims=True), v)

    def _pull_back(self, by_row, w):
        return np.vstack([by_row.mean(axis=0), self.data.x.T @ by_row / self.data.rows + self.l2 * w[1:]])

    def curvature(self, p):
        """Returns the logistic Hessian, or the mean of softmax's diagonal blocks."""
        x, d = self.data.x, (p * (1 - p)).mean(axis=1) / self.data.rows
        if self.data.sparse:
            gram = (x.T @ (scipy.sparse.diags(d) @ x)).toarray()
        else:
            scaled = x * np.sqrt(d)[:, None]
            gram = scaled.T @ scaled
        edge = (x.T @ d)[:, None]
        return np.block([[d.sum(), edge.T], [edge, gram + self.l2 * np.eye(len(gram))]])

    def preconditioner(self, p):
        if self.data.columns <= 2000:
            factor = scipy.linalg.cho_factor(self.curvature(p))
            return lambda r: scipy.linalg.cho_solve(factor, r)
        d = (p * (1 - p)).mean(axis=1) / self.data.rows
        diagonal = np.r_[d.sum(), self.data.x.power(2).T @ d + self.l2][:, None]
        return lambda r: r / diagonal

    def descend(self, w, step, l1=0):
        """Halves a step until the objective does not rise beyond rounding."""
        bound = self.value(w, l1) * (1 + NEGLIGIBLE)
        while self.value(w + step, l1) > bound:
            step = step / 2
        return w + step


def conjugate_gradients(multiply, b, precondition):
    x, r = np.zeros_like(b), b
    direction = precondition(r)
    size = first = np.vdot(r, direction)
    for _ in range(1000):
        if size <= 1e-3 * first:
            break
        product = multiply(direction)
        length = size / np.vdot(direction, product)
        x, r = x + length * direction, r - length * product
        z = precondition(r)
        size, previous = np.vdot(r, z), size
        direction = z + size / previous * direction
    return x


def solve_ridge(f):
    """Runs Newton's method until the decrease it predicts is at rounding level."""
    w = f.zeros()
    for _ in range(100):
        p = f.probabilities(w)
        gradient = f.gradient(w, p)
        step = conjugate_gradients(lambda v: f.hessian_times(v, p), -gradient, f.preconditioner(p))
        w = f.descend(w, step)
        if -np.vdot(gradient, step) <= NEGLIGIBLE * f.value(w):
            return f.value(w)
    raise RuntimeError("the reference solve did not converge")


def lasso_step(hessian, gradient, w, l1):
    """Minimizes a quadratic model plus the L1 penalty by restarted FISTA."""
    rate = 1 / np.linalg.eigvalsh(hessian)[-1]
    threshold = np.full_like(w, rate * l1)
    threshold[0] = 0
    x, ahead, age = w, w, 0
    for _ in range(20000):
        moved = ahead - rate * (gradient + hessian @ (ahead - w))
        new = moved - np.clip(moved, -threshold, threshold)
        if np.abs(new - ahead).max() <= 1e-13:
            break
        age = 0 if np.vdot(ahead - new, new - x) > 0 else age + 1
        x, ahead = new, new + age / (age + 3) * (new - x)
    return new - w


def solve_lasso(f, w, l1):
    """Runs proximal Newton from w, with a new Hessian now and then."""
    for iteration in range(200):
        p = f.probabilities(w)
        if iteration % 4 == 0:
            hessian = f.curvature(p)
        step = lasso_step(hessian, f.gradient(w, p), w, l1)
        w = f.descend(w, step, l1)
        if np.vdot(step, hessian @ step) <= NEGLIGIBLE:
            return w
    raise RuntimeError("the reference solve did not converge")


def relative_gap(value, optimum, slack=1e-11):
    gap = (value - optimum) / optimum
    if gap < -slack:
        raise RuntimeError(f"an objective of {value!r} lies below the reference optimum {optimum!r}")
    return max(gap, 0.0) if np.isfinite(gap) else 1e300


class Ridge:
    """Judges fits with a penalty of 1/rows."""

    key = "ridge"

    def __init__(self, data):
        self.f = Objective(data, 1 / data.rows)
        self.optimum = data.recall(self.key)
        if self.optimum is None:
            self.optimum = solve_ridge(self.f)
            data.remember(self.key, self.optimum)

    def gap(self, w):
        return relative_gap(self.f.value(w), self.optimum)


class LassoPath:
    """Judges logistic lasso paths by their worst point."""

    def __init__(self, data, penalties):
        self.f, self.penalties = Objective(data, 0), penalties
        # Rounded, since a last bit moves the optimum by far less than is judged.
        self.key = "lasso " + hashlib.sha256(" ".join(f"{l1:.12e}" for l1 in penalties).encode()).hexdigest()[:12]
        self.optima = data.recall(self.key)
        if self.optima is None:
            self.optima, w = [], self.f.zeros()
            for l1 in penalties:
                w = solve_lasso(self.f, w, l1)
                self.optima.append(self.f.value(w, l1))
            data.remember(self.key, self.optima)

    def gap_of_values(self, values):
        return max(relative_gap(value, optimum) for value, optimum in zip(values, self.optima))

    def gap(self, path):
        if path.shape[1] < len(self.penalties):
            return 1.0  # the path was abandoned
        return self.gap_of_values([self.f.value(path[:, [k]], l1) for k, l1 in enumerate(self.penalties)])


class Likelihood(Objective):
    """Objective for the family of a shapes.Shape, with its offset."""

    def __init__(self, data):
        self.data, self.l2, self.offset = data, data.l2, 0 if data.offset is None else data.offset[:, None]
        self.target = np.eye(len(data.classes))[data.y] if data.family == "softmax" else data.y[:, None]

    def value(self, w, l1=0):
        z = self.scores(w) + self.offset
        normalizer = {"linear": lambda: (z**2 + self.target**2) / 2, "poisson": lambda: np.exp(z),
                      "logistic": lambda: np.logaddexp(0, z), "softmax": lambda: logsumexp(z, axis=1)}[self.data.family]()
        loss = (normalizer.sum() - np.vdot(self.target, z)) / self.data.rows
        return float(loss + self.l2 / 2 * np.sum(w[1:] ** 2) + l1 * np.abs(w[1:]).sum())

    def means(self, w):
        """Returns each row's expected target and its variance."""
        z = self.scores(w) + self.offset
        if self.data.family in ("linear", "poisson"):
            return (z, np.ones_like(z)) if self.data.family == "linear" else (np.exp(z), np.exp(z))
        p = expit(z) if self.data.binary else softmax(z, axis=1)
        return p, p * (1 - p)

    def newton_step(self, w, residual, free):
        """Returns the Newton step of the free coefficients."""
        mean, variance = self.means(w)
        x = self.data.x
        if not self.data.sparse and w.shape[1] == 1:
            kept, step = np.flatnonzero(free[1:]), np.zeros_like(w)
            x = np.c_[np.ones(len(x)), x[:, kept]]
            hessian = x.T @ (variance * x) / len(x) + np.diag(np.r_[0, np.full(len(kept), self.l2)])
            step[np.r_[0, kept + 1]] = np.linalg.solve(hessian, -residual[np.r_[0, kept + 1]])
            return step
        squares = x.power(2) if self.data.sparse else x**2
        diagonal = np.vstack([variance.mean(axis=0), squares.T @ variance / self.data.rows + self.l2])
        if self.data.family == "softmax":
            diagonal = diagonal.mean(axis=1, keepdims=True)

        def multiply(v):
            if self.data.family == "softmax":
                return self.hessian_times(v, mean)
            return free * self._pull_back(variance * self.scores(v), v)

        return conjugate_gradients(multiply, -residual, lambda r: free * r / np.maximum(diagonal, 1e-12))

    def polish(self, w, l1):
        """Returns the least objective, by Newton's method within an orthant from a w close to the minimum."""
        penalty = np.full_like(w, l1)
        penalty[0] = 0
        for _ in range(50):
            gradient = self.gradient(w, self.means(w)[0])
            residual = gradient + np.where(w == 0, -np.clip(gradient, -penalty, penalty), penalty * np.sign(w))
            step = self.newton_step(w, residual, (w != 0) | (residual != 0) | (penalty == 0))
            if -np.vdot(residual, step) <= 1e-10 * self.value(w, l1):
                return self.value(w, l1) + np.vdot(residual, step) / 2
            side = np.where(w == 0, -residual, w) * penalty
            before = self.value(w, l1)
            while self.value(trial := np.where((w + step) * side < 0, 0, w + step), l1) > before * (1 + NEGLIGIBLE):
                step = step / 2
            w = trial
        raise RuntimeError("the reference solve did not converge")


class ShapeJudge:
    """Judges the fits of a shape by their worst penalty. A fit is a list of coefficients, one for each."""

    accuracy = 1e-6

    def __init__(self, data, near_optimum):
        self.f, self.penalties, self.key = Likelihood(data), data.l1, data.name
        self.optima = data.recall(self.key)
        if self.optima is None:
            self.optima = [self.f.polish(w, l1) for w, l1 in zip(near_optimum, self.penalties)]
            data.remember(self.key, self.optima)

    def gap(self, fit):
        if len(fit) < len(self.penalties):
            return 1.0  # the path was abandoned
        return max(relative_gap(self.f.value(w, l1), optimum, 1e-9) for w, l1, optimum in zip(fit, self.penalties, self.optima))
