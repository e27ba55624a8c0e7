"""Works out the predictions of the models in this folder from docs/model-format.md alone.

Each line of MODEL.txt is a row of rows.csv: its number or its probabilities, and then
the standard error of its score if the model has a covariance.
"""
import base64, collections, csv, datetime, glob, json, math, re
import numpy as np


def read(spec, cell):
    if cell == "":
        return math.nan
    if spec.get("read") == "date":
        assert spec["order"] == "dmy"
        return (datetime.datetime.strptime(cell, "%d/%m/%Y %H:%M") - datetime.datetime(1970, 1, 1)).total_seconds() / 86400
    if spec.get("read") == "quantity":
        grams = {"g": 1, "kg": 1000}
        return float(cell.split()[0]) * grams[cell.split()[1]] / grams[spec["unit"]]
    return float(cell)


def date(days):
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=round(days * 86400))


FUNCTIONS = dict(log=math.log, trend=lambda t: t, hour=lambda t: date(t).hour + date(t).minute / 60,
                 weekday=lambda t: date(t).weekday(), season=lambda t: date(t).timetuple().tm_yday - 1)


def hats(knots, v, period=None):
    return [np.interp(v, knots, column, period=period) for column in np.eye(len(knots))]


def margin(m, row, inputs):
    if m["basis"] == "levels":
        return [float((row[m["column"]] or "(missing)") == level) for level in m["levels"] if level != m.get("base")]
    v = eval(m["variable"], FUNCTIONS, inputs)
    if m["basis"] == "hats" and m.get("has_missing"):
        return [0] * len(m["knots"]) + [1] if math.isnan(v) else hats(m["knots"], v, m.get("period")) + [0]
    v = m.get("fill", 0) if math.isnan(v) else v
    if m["basis"] == "hats":
        return hats(m["knots"], v, m.get("period"))
    u, p = (v - m.get("center", 0)) / m["scale"], [0, 1]
    for k, alpha in enumerate(m.get("alpha", [])):
        p.append(((u - alpha) * p[-1] - m["norms"][k - 1] * p[-2]) / m["norms"][k])
    return [u] if m["basis"] == "linear" else p[2:]


def text(t, cell):
    words = re.findall(r"[a-z0-9]+", cell.lower())
    counts = collections.Counter(words + [a + " " + b for a, b in zip(words, words[1:])])
    x = np.array([(1 + math.log(counts[w])) * weight if counts[w] else 0 for w, weight in zip(t["words"], t["weights"])])
    return list(x * t["length"] / (np.linalg.norm(x) or 1))


def encode(schema, row):
    derived, dense, rest = schema.get("derived", {}), [], []
    for f in schema.get("features", []):
        if f["kind"] == "numeric":
            dense.append((float(row[f["name"]] or f["mean"]) - f.get("center", 0)) / f["scale"])
        else:
            rest += [float((row[f["name"]] or "(missing)") == level) for level in f["levels"][f.get("drop_first", 0):]]
    inputs = {spec["column"]: read(spec, row[spec["column"]]) for spec in derived.get("inputs", [])}
    for product in derived.get("products", []):
        columns = [1]
        for m in product["margins"]:
            columns = np.kron(columns, margin(m, row, inputs))
        columns = (columns - product.get("center", 0)) / product.get("scale", 1)
        (rest if any(m["basis"] in ("hats", "levels") for m in product["margins"]) else dense).extend(columns)
    for t in derived.get("texts", []):
        rest += text(t, row[t["column"]])
    return dense + rest


def score(part, x):
    knots = part.get("knots", [])
    z = np.concatenate([hats(knots[j], v) if j < len(knots) and knots[j] else [v] for j, v in enumerate(x)])
    for depth, layer in enumerate(part["layers"]):
        if depth:
            z = {"tanh": np.tanh(z), "relu": np.maximum(z, 0)}[part["activation"]]
        z = z @ np.reshape(layer["weights"], (-1, layer["units"])) + np.array(layer.get("biases") or 0)
    return part.get("rescale", {}).get("shift", 0) + part.get("rescale", {}).get("scale", 1) * z


def predict(model, row):
    schema, sigmoid = model["schema"], lambda t: 1 / (1 + np.exp(-t))
    z = sum(p.get("weight", 1) * score(p, encode(p.get("schema", schema), row)) for p in model.get("parts", [model]))
    if "exposure" in schema:
        z += math.log(float(row[schema["exposure"]]))
    cuts = np.array([e["value"] for e in model.get("extra", [])][1 - len(schema.get("classes", [])):])
    result = list({
        "number": lambda: z, "count": lambda: np.exp(z), "fraction": lambda: sigmoid(z),
        "probability": lambda: [sigmoid(-z[0]), sigmoid(z[0])], "classes": lambda: np.exp(z) / np.exp(z).sum(),
        "margin": lambda: np.clip([(1 - z[0]) / 2, (1 + z[0]) / 2], 0, 1),
        "ordinal": lambda: np.diff([0, *sigmoid(cuts - z[0]), 1]),
    }[model["output"]]())
    if "covariance" in model:
        x = np.array(encode(schema, row) + [1])
        center = model["covariance"].get("center", [])
        x[:len(center)] -= center
        V = np.zeros((len(x), len(x)))
        V[np.tril_indices(len(x))] = np.frombuffer(base64.b64decode(model["covariance"]["lower"]), "<f8")
        result.append(math.sqrt(x @ (V + np.tril(V, -1).T) @ x))
    return result


for path in glob.glob("*.json"):
    with open(path[:-4] + "txt", "w") as out:
        for row in csv.DictReader(open("rows.csv")):
            print(*("%.15g" % value for value in predict(json.load(open(path)), row)), file=out)
