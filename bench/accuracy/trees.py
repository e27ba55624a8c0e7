"""Fits boosted trees: "default" is the yardstick, scikit-learn's HistGradientBoosting
with its defaults, and "xgboost" is a tuned XGBoost.

usage: trees.py default|xgboost TRAIN TEST TARGET TASK [TRAIN TEST TARGET TASK]...

For each table it prints the held-out loss, and the seconds and CPU seconds from file to model.
Text columns of up to 250 levels are native categoricals. A date becomes its hour,
weekday, day, day of the year and seconds.
"""
import sys
import time
import warnings

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.metrics import log_loss, r2_score
from sklearn.model_selection import train_test_split

warnings.simplefilter("ignore")
DATE = r"\d{4}-?\d\d-?\d\d([ T].*)?$|\d\d?/\d\d?/\d{4}"


def preparer(train):
    """Returns the function that turns a frame into a matrix, and which columns are categorical."""
    steps, categorical = [], []
    for name, column in train.items():
        if column.dtype != object:
            steps.append(lambda frame, name=name: [pd.to_numeric(frame[name], errors="coerce")])
            categorical += [False]
        elif column.dropna().head(100).astype(str).str.match(DATE).all():
            steps.append(lambda frame, name=name, day_first="/" in column.dropna().iloc[0]: date_parts(frame[name], day_first))
            categorical += [False] * 5
        else:
            codes = {level: i for i, level in enumerate(column.value_counts().index[:250])}
            steps.append(lambda frame, name=name, codes=codes: [frame[name].map(codes)])
            categorical += [True]
    return lambda frame: np.column_stack([c for step in steps for c in step(frame)]).astype(float), categorical


def date_parts(column, day_first):
    when = pd.to_datetime(column, errors="coerce", dayfirst=day_first, infer_datetime_format=True)
    return [when.dt.hour, when.dt.weekday, when.dt.day, when.dt.dayofyear, (when - pd.Timestamp(0)).dt.total_seconds()]


def fit_default(x, y, categorical, task):
    kind = HistGradientBoostingRegressor if task == "regression" else HistGradientBoostingClassifier
    model = kind(categorical_features=categorical if any(categorical) else None, random_state=0).fit(x, y)
    return model.predict if task == "regression" else model.predict_proba


def fit_xgboost(x, y, categorical, task):
    """Chooses the depth and the number of rounds on a fifth of the rows, then refits on all."""
    import xgboost  # only this contender needs it

    def matrix(x, y=None):
        return xgboost.DMatrix(x, y, feature_types=["c" if c else "q" for c in categorical], enable_categorical=True)

    settings = {"tree_method": "hist", "eta": 0.05, "subsample": 0.8, "colsample_bytree": 0.8, "seed": 0, "nthread": 1} | {
        "regression": {"objective": "reg:squarederror", "base_score": y.mean()},
        "binary": {"objective": "binary:logistic"},
        "multiclass": {"objective": "multi:softprob", "num_class": len(np.unique(y))},
    }[task]
    x_fit, x_held, y_fit, y_held = train_test_split(x, y, test_size=0.2, random_state=0)
    fitted, held = matrix(x_fit, y_fit), matrix(x_held, y_held)
    trials = {
        depth: xgboost.train(settings | {"max_depth": depth}, fitted, 2000, evals=[(held, "held")], early_stopping_rounds=50, verbose_eval=False)
        for depth in (3, 6, 9)
    }
    depth = min(trials, key=lambda depth: trials[depth].best_score)
    model = xgboost.train(settings | {"max_depth": depth}, matrix(x, y), trials[depth].best_iteration + 1)
    return lambda x: model.predict(matrix(x)).astype(float)


def run(fit, train_path, test_path, target, task):
    began, cpu_began = time.perf_counter(), time.process_time()
    train = pd.read_csv(train_path)
    y = train.pop(target)
    if task != "regression":
        classes, y = np.unique(y, return_inverse=True)
    prepare, categorical = preparer(train)
    predict = fit(prepare(train), y, categorical, task)
    times = time.perf_counter() - began, time.process_time() - cpu_began
    test = pd.read_csv(test_path)
    if task == "regression":
        return 1 - r2_score(test[target], predict(prepare(test))), *times
    return log_loss(test[target], predict(prepare(test)), labels=classes), *times


for at in range(2, len(sys.argv), 4):
    print(*run({"default": fit_default, "xgboost": fit_xgboost}[sys.argv[1]], *sys.argv[at : at + 4]), flush=True)
