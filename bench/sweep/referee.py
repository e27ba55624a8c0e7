"""The objectives written out again in NumPy, and minimized by SciPy."""

import numpy as np
from scipy import optimize, special

from problems import DELTA, POWER, TAU


def sigmoid(z):
    return 0.5 + 0.5 * np.tanh(z / 2)  # takes complex numbers, for derivatives by complex steps


def softplus(z):
    return np.logaddexp(0, z.real)


def scalar_loss(family, z, y):
    """Returns each row's loss and its derivative by the score."""
    r = z - y
    if family == "linear":
        return r * r / 2, r
    if family == "huber":
        return special.huber(DELTA, r), np.clip(r, -DELTA, DELTA)
    if family == "quantile":
        return np.maximum(-TAU * r, (1 - TAU) * r), (r > 0) - TAU
    if family == "logistic":
        return softplus((1 - 2 * y) * z), sigmoid(z) - y
    if family == "svm":
        short = np.maximum(0, 1 - (2 * y - 1) * z)
        return short * short, -2 * short * (2 * y - 1)
    if family == "poisson":
        return np.exp(z) - y * z, np.exp(z) - y
    if family == "gamma":
        return y * np.exp(-z) + z, 1 - y * np.exp(-z)
    a, b = np.exp((1 - POWER) * z), np.exp((2 - POWER) * z)
    return b / (2 - POWER) - y * a / (1 - POWER), b - y * a


class Referee:
    """Its variables are the weights of standardized columns, the intercepts, and any extra parameters."""

    def __init__(self, problem, names):
        self.problem, self.names = problem, names
        weights = np.ones(len(problem.y)) if problem.weights is None else problem.weights
        kept = weights > 0
        self.y, self.weights = problem.y[kept], weights[kept]
        self.offset = 0 if problem.offset is None else problem.offset[kept]
        x = np.column_stack([problem.level == int(n[3:]) if n[0] == "k" else problem.x[:, int(n[1:])] for n in names])[kept].astype(float)
        numeric = np.array([name[0] == "x" for name in names])
        self.center = x.mean(0) * problem.intercept
        self.scale = np.sqrt(((x - self.center) ** 2).mean(0))
        self.x = (x - self.center) / self.scale
        # The penalty applies to a weight times this.
        self.unit = np.where(numeric & problem.standardize, x.std(0), 1) / self.scale
        self.outputs = 3 if problem.family == "softmax" else 1
        self.count = len(names) * self.outputs
        self.biases = self.outputs * (problem.intercept and problem.family != "ordinal")
        self.unit = np.repeat(self.unit, self.outputs)

    def variables(self, fit):
        weights = np.array([np.atleast_1d(fit["coefficients"][name]) for name in self.names], float)
        moved = (self.center.astype(np.longdouble) @ weights).astype(np.longdouble)
        extra = np.array(list(fit.get("extra", {}).values()), float)
        extra = np.log(extra) if self.problem.family == "negbin" else extra - moved[0]
        biases = (np.atleast_1d(fit["intercept"]) + moved)[:self.biases]
        return np.concatenate([(weights * self.scale[:, None]).ravel(), biases, extra]).astype(float)

    def loss(self, v):
        """Returns the mean loss and its gradient."""
        family, y, extra = self.problem.family, self.y, v[self.count + self.biases:]
        z = self.x @ v[:self.count].reshape(-1, self.outputs) + (v[self.count:][:self.biases] if self.biases else 0)
        z, by_extra = z if self.outputs > 1 else z[:, 0] + self.offset, np.zeros((len(y), 0))
        if family == "softmax":
            terms = np.exp(z - z.real.max(1, keepdims=True))
            loss, slope = special.logsumexp(z.real, 1) - z.real[range(len(y)), y], terms / terms.sum(1, keepdims=True) - np.eye(3)[y]
        elif family == "ordinal":
            cuts = np.concatenate([[-1e9], extra, [1e9]])
            upper, lower = sigmoid(cuts[y + 1] - z), sigmoid(cuts[y] - z)
            width = cuts[y + 1] - cuts[y]
            loss, slope = softplus(z - cuts[y + 1]) + softplus(cuts[y] - z) - np.log(-np.expm1(-width)), 1 - upper - lower
            squeeze = np.exp(-width) / -np.expm1(-width)
            by_extra = (np.eye(5)[y] * (lower + squeeze)[:, None] - np.eye(5)[y + 1] * (1 - upper + squeeze)[:, None])[:, 1:4]
        elif family == "negbin":
            theta, odds = np.exp(extra[0]), z - extra[0]
            loss = theta * softplus(odds) + y * softplus(-odds) + special.betaln(theta.real, y + 1) + np.log(theta + y)
            slope = (y + theta) * sigmoid(odds) - y
            by_extra = (theta * (special.psi(theta) - special.psi(y + theta) + np.log1p(np.exp(odds))) - slope)[:, None]
        else:
            loss, slope = scalar_loss(family, z, y)
        share = self.weights / self.weights.sum()
        slope = slope.reshape(len(y), -1) * share[:, None]
        return (share @ loss).real, np.concatenate([(self.x.T @ slope).ravel(), slope.sum(0)[:self.biases], share @ by_extra])

    def objective(self, v):
        penalized = v[:self.count] * self.unit
        return self.loss(v)[0] + self.problem.l2 / 2 * penalized @ penalized + self.problem.l1 * np.abs(penalized).sum()

    def least(self, start):
        """Returns the lowest objective that SciPy finds, from descent's answer and from afar."""
        if self.problem.family == "quantile":
            return self.least_quantile(start)
        far = start.copy()
        far[:self.count] = 0
        return min(self.descend(v, method) for v in (start, far) for method in ("L-BFGS-B", "SLSQP")
                   if self.x.size < 5000 or v is start and (method != "SLSQP" or len(v) < 80))

    def split(self, v):
        """Splits each weight into a positive and a negative part, which makes the L1 term smooth."""
        p, count = self.problem, self.count
        pinned = self.outputs > 1 and p.l1 + p.l2 == 0
        free = [(None, None) if pinned and i % self.outputs == 0 else (0, None) for i in range(count)]
        bounds = free + [(None, None)] * (len(v) - count) + [(0, 0 if p.non_negative else None)] * count
        if pinned:  # descent keeps the first class at zero, which matters under bounds
            bounds[:count:self.outputs] = bounds[len(v)::self.outputs] = [(0, 0)] * len(self.names)
        return np.concatenate([np.maximum(v[:count], 0), v[count:], np.maximum(-v[:count], 0)]), bounds

    def join(self, parts):
        v = parts[:-self.count].copy()
        v[:self.count] -= parts[-self.count:]
        return v

    def penalty(self, parts):
        p, count = self.problem, self.count
        penalized = self.join(parts)[:count] * self.unit
        grad = np.zeros(len(parts))
        grad[:count], grad[-count:] = (p.l1 + p.l2 * penalized) * self.unit, (p.l1 - p.l2 * penalized) * self.unit
        return p.l2 / 2 * penalized @ penalized + p.l1 * self.unit @ (parts[:count] + parts[-count:]), grad

    def descend(self, v, method):
        size = abs(self.objective(v)) or 1

        def scaled(parts):
            (loss, grad), (penalty, penalty_grad) = self.loss(self.join(parts)), self.penalty(parts)
            value = (loss + penalty) / size
            return value if np.isfinite(value) else 1e30, np.nan_to_num(np.concatenate([grad, -grad[:self.count]]) + penalty_grad) / size

        parts, bounds = self.split(v)
        options = {"ftol": 1e-16, "maxiter": 200} | ({"gtol": 0, "maxcor": 40} if method == "L-BFGS-B" else {})
        return self.judged(optimize.minimize(scaled, parts, jac=True, bounds=bounds, method=method, options=options).x)

    def judged(self, parts):
        v = self.join(parts)
        if self.problem.non_negative:
            v[:self.count] = np.maximum(v[:self.count], 0)
        return np.nan_to_num(self.objective(v), nan=np.inf)

    def least_quantile(self, start):
        """Gives each row a variable that lies above both pieces of its loss."""
        parts, bounds = self.split(start)
        rows, size, unit = len(self.y), len(parts), np.abs(self.y).mean()
        design = np.column_stack([self.x, np.ones((rows, self.biases)), -self.x])
        pieces = np.block([[-TAU * design, -np.eye(rows)], [(1 - TAU) * design, -np.eye(rows)]])
        limits = np.concatenate([-TAU * (self.y - self.offset), (1 - TAU) * (self.y - self.offset)]) / unit
        share, bounds = self.weights / self.weights.sum(), bounds + [(0, None)] * rows
        if self.problem.l2 == 0:
            found = optimize.linprog(np.concatenate([self.penalty(0 * parts)[1], share]), pieces, limits, bounds=bounds).x
            return np.inf if found is None else self.judged(found[:size] * unit)

        def objective(u):
            value, grad = self.penalty(u[:size] * unit)
            return value / unit + share @ u[size:], np.concatenate([grad, share])

        losses = scalar_loss("quantile", design @ parts + self.offset, self.y)[0]
        above = {"type": "ineq", "fun": lambda u: limits - pieces @ u, "jac": lambda u: -pieces}
        found = optimize.minimize(objective, np.concatenate([parts, losses]) / unit, jac=True, bounds=bounds, constraints=above,
                                  method="SLSQP", options={"ftol": 1e-15})
        return self.judged(found.x[:size] * unit)

    def has_no_minimum(self):
        """Looks, by linear programming, for a direction that helps some rows and hurts none."""
        p, y = self.problem, self.y
        if p.l1 + p.l2 > 0 or p.family in ("linear", "huber", "quantile", "gamma"):
            return False
        design = np.column_stack([self.x, np.ones((len(y), min(1, self.biases)))])
        fixed = None
        if p.family == "softmax":
            margins = np.array([np.kron(row, np.eye(3)[c] - np.eye(3)[k]) for row, c in zip(design, y) for k in range(3) if k != c])
        elif p.family == "ordinal":
            margins = np.vstack([np.column_stack([-design, np.eye(4)[y][:, :3]])[y < 3], np.column_stack([design, -np.eye(4)[y][:, 1:]])[y > 0]])
        elif p.family in ("logistic", "svm"):
            margins = design * (2 * y - 1)[:, None]
        else:
            margins, fixed = -design[y == 0], design[y > 0]
        bounds = [(0 if p.non_negative else -1, 1)] * self.count + [(-1, 1)] * (margins.shape[1] - self.count)
        if self.outputs > 1:
            bounds[::3] = [(0, 0)] * (len(bounds) // 3)
        if len(margins) == 0:
            return False
        found = optimize.linprog(-margins.sum(0), -margins, np.zeros(len(margins)), fixed, None if fixed is None else np.zeros(len(fixed)), bounds)
        return found.status == 0 and -found.fun > 1e-4

    def standard_errors(self, v, estimated):
        """Returns those of the estimated weights, in the file's units."""
        family, others = self.problem.family, np.arange(self.count, len(v))
        if family in ("softmax", "ordinal"):
            free = np.concatenate([np.flatnonzero(estimated), others[family == "softmax" and self.biases > 0:]])
            hessian = np.array([self.loss(v + 1e-30j * np.eye(len(v))[i])[1].imag[free] * 1e30 for i in free])
            variances = np.diag(np.linalg.inv(hessian * self.weights.sum()))
        else:
            design = np.column_stack([self.x[:, estimated], np.ones((len(self.y), self.biases))])
            z = self.x @ v[:self.count] + v[self.count:][:self.biases].sum() + self.offset
            mean = {"linear": z, "logistic": sigmoid(z)}.get(family, np.exp(np.minimum(z, 700)))
            slope = {"linear": 1 + 0 * z, "logistic": mean * (1 - mean)}.get(family, mean)
            variance = {"gamma": mean**2, "tweedie": np.abs(mean)**POWER, "negbin": mean + mean**2 / np.exp(v[-1])}.get(family, slope)
            root = np.linalg.qr(design * (slope * np.sqrt(self.weights / np.maximum(variance, 1e-300)))[:, None], mode="r")
            variances = (np.linalg.inv(root) ** 2).sum(1)
            if family in ("linear", "gamma", "tweedie"):
                variances *= self.weights @ ((self.y - mean) ** 2 / variance) / (len(z) - design.shape[1])
        return np.sqrt(variances[:estimated.sum()]) / np.repeat(self.scale, self.outputs)[estimated]
