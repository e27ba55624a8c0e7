"""Predicts from a model file by docs/model-format.md alone.

Run in this folder: predict.py models/NAME.json > models/NAME.txt
Each line has the number, or the class's position and all probabilities.
"""
import csv
import json
import sys

import numpy as np
from scipy.special import expit, softmax

with open(sys.argv[1]) as file:
    model = json.load(file)
schema = model["schema"]


def encode(row):
    if "indices" in schema:
        return [float(row.get(str(index), 0)) for index in schema["indices"]]
    features = schema["features"]
    x = [(float(row[f["name"]]) - f.get("center", 0)) / f["scale"] for f in features if f["kind"] == "numeric"]
    for f in features:
        x += [float(row[f["name"]] == level) for level in f.get("levels", [])[f.get("drop_first", False):]]
    return x


def predict(row):
    z = np.array(encode(row))
    for depth, layer in enumerate(model["layers"]):
        if depth:
            z = {"tanh": np.tanh, "sigmoid": expit, "relu": lambda v: np.maximum(v, 0)}[model["activation"]](z)
        z = z @ np.reshape(layer["weights"], (-1, layer["units"])) + (layer["biases"] or 0)
    if "offset" in schema:
        z += float(row[schema["offset"]])
    if "exposure" in schema:
        z += np.log(float(row[schema["exposure"]]))
    output = model["output"]
    if output in ("number", "count"):
        return z if output == "number" else np.exp(z)
    if output == "classes":
        return [z.argmax(), *softmax(z)]
    link = expit if output == "probability" else lambda v: np.clip((1 + v) / 2, 0, 1)
    return [int(z[0] > 0), link(-z[0]), link(z[0])]


with open("shops.libsvm" if "indices" in schema else "shops.csv") as file:
    rows = [dict(pair.split(":") for pair in line.split()[1:]) for line in file] if "indices" in schema else list(csv.DictReader(file))
for row in rows:
    print(*predict(row))
