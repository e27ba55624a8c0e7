"""Data in the shapes that users bring, and the fits that are timed on them."""

import os
import pickle

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter
from scipy.special import expit

import dataset


def zipf(rng, levels, n, power=1.0):
    p = np.cumsum(1 / np.arange(1, levels + 1) ** power)
    return np.searchsorted(p, rng.random(n) * p[-1])


def insurance(rng, n=600_000):
    """Numbers, category codes, an offset and counts. Postcodes nest in regions, and models in brands."""
    numbers = rng.standard_normal((n, 4)) @ (np.eye(4) + 0.4)
    numbers[:, 2:] = np.exp(0.5 * numbers[:, 2:])
    numbers = np.round((numbers - numbers.mean(0)) / numbers.std(0), 3)
    postcode, model = zipf(rng, 2000, n, 0.9), zipf(rng, 500, n)
    codes = [zipf(rng, k, n) for k in (5, 8, 12, 120)]
    codes += [rng.integers(22, size=2000)[postcode], rng.integers(50, size=500)[model], model, postcode]
    z = -2.3 + numbers @ [0.2, -0.15, 0.08, 0.05] + sum(0.2 * rng.standard_normal(c.max() + 1)[c] for c in codes)
    offset = np.round(np.log(np.minimum(1, rng.uniform(0.02, 1.4, n))), 3)
    return numbers, codes, offset, rng.poisson(np.exp(z + offset))


def clicks(rng, n=500_000):
    """Category codes and labels. Sites nest in publishers, and adverts in campaigns."""
    site, advert = zipf(rng, 30000, n, 1.05), zipf(rng, 15000, n, 1.05)
    codes = [zipf(rng, k, n, 1.05) for k in (4, 7, 10, 25, 60, 200, 5000, 50000)]
    codes += [site, advert, zipf(rng, 2000, 30000)[site], zipf(rng, 500, 15000)[advert]]
    z = sum(0.35 * rng.standard_normal(c.max() + 1)[c] for c in codes)
    return codes, (rng.random(n) < expit(z - z.mean() - 2)).astype(int)


def genomics(rng, n=500, p=20000):
    """Columns in correlated blocks of 50, of which 30 matter."""
    x = rng.standard_normal((p, n))
    for j in range(p):
        if j % 50:
            x[j] = 0.9 * x[j - 1] + np.sqrt(0.19) * x[j]
    x = x.T + 0.3 * rng.standard_normal((n, 5)) @ rng.standard_normal((5, p)) / np.sqrt(5)
    x = np.round((x - x.mean(0)) / x.std(0), 3)
    z = x[:, rng.choice(p, 30, replace=False)] @ rng.standard_normal(30)
    return x, np.round(z / z.std() + 0.5 * rng.standard_normal(n), 4)


def text(rng, n=20000, words=100_000):
    """Word counts and 20 topics."""
    y = rng.integers(20, size=n)
    row = np.repeat(np.arange(n), np.clip(rng.lognormal(4.8, 0.7, n), 10, 3000).astype(int))
    word = zipf(rng, words, len(row))
    topic = np.where(rng.random(len(row)) < 0.5, y[row], rng.integers(20, size=len(row)))
    own = rng.random(len(row)) < 0.12
    word[own] = (50 + zipf(rng, 20000, 20 * 2000, 0.5)).reshape(20, 2000)[topic[own], zipf(rng, 2000, own.sum(), 0.8)]
    x = sp.csr_matrix((np.ones(len(row)), (row, word)), (n, words))
    x = x[:, np.flatnonzero(x.getnnz(0))]
    x.sort_indices()
    return x, y


def images(rng, n=20000, strokes=60):
    """28 by 28 pixels in [0, 1]: smooth strokes, ten classes of six styles each, and a dim border."""
    basis = gaussian_filter(rng.standard_normal((strokes, 28, 28)), (0, 1.6, 1.6)).reshape(strokes, -1)
    y = rng.integers(10, size=n)
    style = 6 * y + rng.integers(6, size=n)
    z = 0.33 * rng.standard_normal((10, strokes))[y] + 0.55 * rng.standard_normal((60, strokes))[style] + rng.standard_normal((n, strokes))
    radius = np.hypot(*np.mgrid[-13.5:14, -13.5:14]).ravel()
    x = 0.6 * z @ (basis / basis.std()) / np.sqrt(strokes) + 0.08 * rng.standard_normal((n, 784)) + 0.3 - 1.6 * (radius / 19) ** 2
    return np.round(np.clip(x, 0, 1), 2), y


def write_table(path, y, numbers=None, codes=(), offset=None):
    """Writes a CSV file, and returns the matrix that the peers get, with its column names."""
    import pandas

    numbers = np.empty((len(y), 0)) if numbers is None else numbers
    names = [f"x{j + 1}" for j in range(numbers.shape[1])]
    frame, blocks = pandas.DataFrame(numbers, columns=list(names)), []
    for j, code in enumerate(codes):
        levels, position = np.unique(code, return_inverse=True)
        frame[f"g{j + 1}"] = pandas.Categorical.from_codes(position, [f"v{level}" for level in levels])
        names += [f"g{j + 1}=v{level}" for level in levels]
        blocks.append(sp.csr_matrix((np.ones(len(y)), (np.arange(len(y)), position))))
    if offset is not None:
        frame["offset"] = offset
    frame["y"] = y
    frame.to_csv(path, index=False)
    return sp.hstack([sp.csr_matrix(numbers)] + blocks, format="csr") if blocks else np.ascontiguousarray(numbers), names


def write_libsvm(path, y, x):
    from sklearn.datasets import dump_svmlight_file

    dump_svmlight_file(x, y, path, zero_based=False)
    return x, [str(j + 1) for j in range(x.shape[1])]


def generate(source, path, rng, scale):
    """Writes the file, and returns the matrix, its column names, the target and the offset."""
    offset = None
    if source == "insurance":
        numbers, codes, offset, y = insurance(rng, int(600_000 * scale))
        x, names = write_table(path, y, numbers, codes, offset)
    elif source == "clicks":
        codes, y = clicks(rng, int(500_000 * scale))
        x, names = write_table(path, y, codes=codes)
    elif source == "genomics":
        x, y = genomics(rng, int(500 * scale**0.5), int(20000 * scale**0.5))
        x, names = write_table(path, y, x)
    elif source == "images":
        x, y = images(rng, int(20000 * scale))
        x, names = write_table(path, y, x)
    else:
        x, y = text(rng, int(20000 * scale))
        y = (y < 10).astype(int) if source == "text-halves" else y
        x, names = write_libsvm(path, y, x)
    return x, names, y, offset


# Each fit has its data, its family, its penalties and the peer that is fastest on it. An L1
# penalty given as "steps" falls in so many from the least that zeroes all weights to a hundredth of it.
FITS = {
    "lasso": dict(source="genomics", family="linear", steps=20, peer="glmnet"),
    "lasso-cv": dict(source="genomics", family="linear", steps=100, folds=5, peer="glmnet"),
    "text-l1": dict(source="text-halves", family="logistic", l1=[5e-5], peer="liblinear L1"),
    "text-softmax": dict(source="text", family="softmax", l2=1e-3, peer="sklearn newton-cg"),
    "insurance": dict(source="insurance", family="poisson", l2=1e-5, peer="sklearn newton-cholesky"),
    "clicks": dict(source="clicks", family="logistic", l2=2e-6, peer="liblinear dual"),
    "images": dict(source="images", family="softmax", l2=5e-4, peer="sklearn newton-cg"),
}


class Shape(dataset.Dataset):
    """A fit with its data, which are generated unless the cache holds them."""

    def __init__(self, name, cache, scale, seed):
        fit = FITS[name]
        self.name, self.family, self.peer = name, fit["family"], fit["peer"]
        self.l2, self.folds = fit.get("l2", 0), fit.get("folds", 0)
        folder = os.path.join(cache, f"{fit['source']}-{scale:g}-seed{seed}")
        self.file = os.path.join(folder, "data.svm" if fit["source"].startswith("text") else "data.csv")
        arrays, offsets = os.path.join(folder, "arrays.pickle"), os.path.join(folder, "offset.npy")
        if not os.path.exists(arrays):
            os.makedirs(folder, exist_ok=True)
            x, names, y, offset = generate(fit["source"], self.file, np.random.default_rng(seed), scale)
            if offset is not None:
                np.save(offsets, offset)
            classes = [str(k) for k in np.unique(y)] if self.family in ("logistic", "softmax") else []
            dataset.replace_file(arrays, pickle.dumps((x, names, classes, y), protocol=5))
        super().__init__(self.file)
        self.offset = np.load(offsets) if os.path.exists(offsets) else None
        self.path = fit.get("l1", [0])
        if "steps" in fit:
            largest = np.abs(self.x.T @ (self.y - self.y.mean())).max() / self.rows
            self.path = list(np.geomspace(largest, largest / 100, fit["steps"]))
        # Without folds, a path is only the peer's way to its last penalty.
        self.l1 = self.path if self.folds else self.path[-1:]
