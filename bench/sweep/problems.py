"""Seeded small problems that mix all that can make a fit hard."""

from dataclasses import dataclass

import numpy as np

FAMILIES = ["linear", "logistic", "softmax", "poisson", "huber", "svm", "gamma", "tweedie", "negbin", "quantile", "ordinal"]
SMOOTH_METHODS = ["gd", "nesterov", "cg", "newton", "newton-cg", "lbfgs", "trust-region"]
PROXIMAL_METHODS = ["gd", "nesterov", "newton"]
CLASSES = {"logistic": 2, "svm": 2, "softmax": 3, "ordinal": 4}
DELTA, POWER, TAU = 0.7, 1.5, 0.3


@dataclass
class Problem:
    family: str
    x: np.ndarray  # the numeric columns
    level: np.ndarray | None  # of one categorical column
    y: np.ndarray
    weights: np.ndarray | None
    offset: np.ndarray | None
    l1: float
    l2: float
    non_negative: bool
    standardize: bool
    intercept: bool
    optimizer: str

    def write(self, path):
        columns = {f"x{j}": self.x[:, j] for j in range(self.x.shape[1])}
        if self.level is not None:
            columns["k"] = [f"L{level}" for level in self.level]
        columns |= {name: values for name, values in [("y", self.y), ("w", self.weights), ("o", self.offset)] if values is not None}
        with open(path, "w") as file:
            print(*columns, sep=",", file=file)
            for row in zip(*columns.values()):
                print(*row, sep=",", file=file)

    def flags(self):
        flags = f"-t y --model {self.family} --l1 {self.l1} --l2 {self.l2} --optimizer {self.optimizer} --max-iter 10000"
        flags += {"huber": f" --delta {DELTA}", "quantile": f" --quantile {TAU}"}.get(self.family, "")
        for flag, given in [("--weights w", self.weights is not None), ("--offset o", self.offset is not None),
                            ("--non-negative", self.non_negative), ("--no-standardize", not self.standardize),
                            ("--no-intercept", not self.intercept)]:
            flags += f" {flag}" if given else ""
        return flags.split()


def draw(seed, large=False):
    """A large problem has enough rows or columns for the routes that sample rows or select columns."""
    random = np.random.default_rng(seed)
    chance = lambda p: bool(random.random() < p)
    family = FAMILIES[seed % len(FAMILIES)]
    l1, l2 = [(0, 0), (0, 0), (0, 1), (1, 0), (1, 1)][random.integers(5)]
    l1, l2 = l1 * 10 ** random.uniform(-6, -1), l2 * 10 ** random.uniform(-7, 0)
    rows = int(random.choice([25, 40] if family == "quantile" and l2 else [16, 30, 80, 300]))
    columns = random.integers(1, 7)
    if large and family != "quantile":
        rows, columns = [(12000, 12), (3000, 40), (500, 150) if l1 + l2 else (1500, 60)][random.integers(3)]
    x = random.normal(size=(rows, columns))
    collinearity = random.choice(["none", "none", "near", "exact"]) if x.shape[1] > 2 else "none"
    if collinearity == "near":
        x[:, -1] = x[:, 0] + 10 ** random.uniform(-4, -1) * x[:, -1]
    if collinearity == "exact":
        x = np.round(x * 64) / 64  # so that shifts and scales by powers of two keep the sum exact
        x[:, -1] = x[:, 0] + x[:, 1]
    level = random.permutation(np.arange(rows) % 3) if chance(0.4) else None
    offset = random.normal(scale=0.5, size=rows) if chance(0.3) and family != "softmax" else None
    z = x @ random.normal(size=x.shape[1]) * random.choice([0.3, 1, 1, 4 if family in CLASSES else 2]) / np.sqrt(x.shape[1])
    z += (0 if level is None else 0.4 * level) + (0 if offset is None else offset)
    intercept = family == "ordinal" or chance(0.9)
    if chance(0.4):
        x = x + 2.0 ** random.integers(0, 24 if intercept else 10, size=x.shape[1])
    if chance(0.4):
        x = x * 2.0 ** random.integers(-14, 15, size=x.shape[1])
    weights = None
    if chance(0.4):
        weights = np.exp(random.normal(scale=random.choice([0.3, 2]), size=rows)) * (random.random(rows) > 0.1)
        weights[:4] = 1
    non_negative = chance(0.2)
    methods = PROXIMAL_METHODS if l1 or non_negative else SMOOTH_METHODS
    return Problem(family, x, level, target(family, z, random), weights, offset, l1, l2, non_negative, chance(0.5), intercept,
                   "auto" if chance(0.5) or large else random.choice(methods))


def target(family, z, random):
    size, rows = 10.0 ** random.choice([0, 0, 0, -3, 5]), len(z)
    classes = CLASSES.get(family)
    if classes:
        y = np.digitize(z + random.logistic(size=rows), np.linspace(-1, 1, classes + 1)[1:-1] * 2)
        y[:classes] = range(classes)  # every class occurs
        return y
    if family in ("poisson", "negbin"):
        spread = random.gamma(2, 0.5, rows) if family == "negbin" else 1
        return random.poisson(np.exp(z) * max(size, 3) * spread)
    if family in ("gamma", "tweedie"):
        return size * random.gamma(2, np.exp(z) / 2) * (random.random(rows) > (0.3 if family == "tweedie" else 0))
    return (z + random.standard_t(4, rows)) * (size if family != "huber" else min(size, 30))
