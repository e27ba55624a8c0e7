"""Writes sklearn.json from shops.csv, which is synthetic. Run in this folder."""
import json

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear
from sklearn import linear_model as lm
from sklearn import metrics as m
from sklearn.calibration import calibration_curve

shops = pd.read_csv("shops.csv")
size, weight, n = shops[["size"]], shops["weight"], len(shops)
both = shops[["size", "age"]]
tight = dict(tol=1e-13, max_iter=10_000, solver="newton-cg")
out = {}

# A single whole-numbered feature gives many tied scores.
for target in ["open", "grade"]:
    y = shops[target]
    fit = lm.LogisticRegression(C=n / weight.sum(), **tight).fit(size, y, weight)
    p, guess = fit.predict_proba(size), fit.predict(size)
    two = target == "open"
    scope = dict(pos_label="yes", average="binary") if two else dict(average="macro")
    precision, recall, f1, _ = m.precision_recall_fscore_support(y, guess, sample_weight=weight, zero_division=0, **scope)
    out[target] = [
        m.accuracy_score(y, guess, sample_weight=weight),
        m.log_loss(y, p, sample_weight=weight),
        m.roc_auc_score(y, p[:, 1] if two else p, sample_weight=weight, multi_class="ovr"),
        precision, recall, f1,
        *m.confusion_matrix(y, guess, sample_weight=weight).ravel().tolist(),
    ]

y = shops["open"] == "yes"
p = lm.LogisticRegression(**tight).fit(size, y).predict_proba(size)[:, 1]
observed, predicted = calibration_curve(y, p, n_bins=10)
out["probabilities"] = [m.brier_score_loss(y, p), m.average_precision_score(y, p), *np.c_[predicted, observed].ravel()]

y = shops["visits"]
guess = lm.PoissonRegressor(alpha=1 / n, tol=1e-13, solver="newton-cholesky").fit(size, y, weight).predict(size)
scores = [m.mean_absolute_error, m.r2_score, m.mean_poisson_deviance]
out["visits"] = [m.mean_squared_error(y, guess, sample_weight=weight) ** 0.5] + [s(y, guess, sample_weight=weight) for s in scores]

fit = lm.LogisticRegression(class_weight="balanced", **tight).fit(both, shops["open"])
out["balanced"] = [*fit.coef_[0], fit.intercept_[0]]

design = np.c_[both, np.ones(n)]
out["bounded"] = list(lsq_linear(design, shops["sales"], ([0, 0, -np.inf], [2.3, np.inf, np.inf]), method="bvls").x)

path = lm.lasso_path(both - both.mean(), shops["sales"] - shops["sales"].mean(), eps=1e-4, n_alphas=9, tol=1e-14)
out["lasso"] = np.c_[path[0], path[1].T].ravel().tolist()

with open("sklearn.json", "w") as file:
    json.dump(out, file, indent=1)
