"""Reads a workload the way a scikit-learn user would, and caches the arrays."""

import json
import os
import pickle

import numpy as np
import scipy.sparse


def read(path):
    """Returns features and labels as the usual reader gives them."""
    if path.endswith(".svm"):
        from sklearn.datasets import load_svmlight_file

        return load_svmlight_file(path, zero_based=False)
    import pandas

    frame = pandas.read_csv(path)
    return frame, frame.pop("y")


def encode(features):
    """Returns a matrix, sparse one-hot for categoricals, and its column names."""
    if scipy.sparse.issparse(features):
        return features, [str(j + 1) for j in range(features.shape[1])]
    text = [name for name, kind in features.dtypes.items() if kind == object]
    if not text:
        return features.to_numpy(), list(features.columns)
    from sklearn.preprocessing import OneHotEncoder

    numbers, encoder = features.drop(columns=text), OneHotEncoder()
    blocks = [scipy.sparse.csr_matrix(numbers.to_numpy()), encoder.fit_transform(features[text])]
    levels = [f"{name}={level}" for name, found in zip(text, encoder.categories_) for level in found]
    return scipy.sparse.hstack(blocks, format="csr"), list(numbers.columns) + levels


class Dataset:
    """A workload in memory: x, the class numbers y, and the names of both."""

    def __init__(self, path):
        self.folder = os.path.dirname(path)
        cached = os.path.join(self.folder, "arrays.pickle")
        if not os.path.exists(cached):
            replace_file(cached, pickle.dumps(self._parse(path), protocol=5))
        with open(cached, "rb") as file:
            self.x, self.names, self.classes, self.y = pickle.load(file)
        self.rows, self.columns = self.x.shape
        self.sparse = scipy.sparse.issparse(self.x)
        self.binary = len(self.classes) == 2
        # A copy lies in NumPy's own memory, with the huge pages that it asks for.
        self.x = self.x.copy()

    @staticmethod
    def _parse(path):
        features, labels = read(path)
        x, names = encode(features)
        if scipy.sparse.issparse(x):
            x = scipy.sparse.csr_matrix((x.data, x.indices, x.indptr), shape=x.shape)  # 32-bit indices
        else:
            x = np.ascontiguousarray(x)
        classes, y = np.unique(labels, return_inverse=True)
        return x, names, [str(name) for name in classes], y

    def recall(self, key):
        """Returns what was remembered about these data, or None."""
        return self._memory().get(key)

    def remember(self, key, value):
        """Stores a fact that depends on the data alone: never a timing."""
        text = json.dumps({**self._memory(), key: value}, indent=1)
        replace_file(os.path.join(self.folder, "calibration.json"), text.encode())

    def _memory(self):
        try:
            with open(os.path.join(self.folder, "calibration.json")) as file:
                return json.load(file)
        except FileNotFoundError:
            return {}


def replace_file(path, content):
    with open(path + ".partial", "wb") as file:
        file.write(content)
        os.fsync(file.fileno())
    os.replace(path + ".partial", path)
