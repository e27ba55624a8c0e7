"""Fits the yardstick, scikit-learn's HistGradientBoosting with its defaults.

usage: trees.py TRAIN TEST TARGET TASK [TRAIN TEST TARGET TASK]...

For each table it prints the held-out loss and the seconds from file to model.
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


def run(train_path, test_path, target, task):
    began = time.perf_counter()
    train = pd.read_csv(train_path)
    y = train.pop(target)
    prepare, categorical = preparer(train)
    kind = HistGradientBoostingRegressor if task == "regression" else HistGradientBoostingClassifier
    model = kind(categorical_features=categorical if any(categorical) else None, random_state=0).fit(prepare(train), y)
    seconds = time.perf_counter() - began
    test = pd.read_csv(test_path)
    if task == "regression":
        return 1 - r2_score(test[target], model.predict(prepare(test))), seconds
    return log_loss(test[target], model.predict_proba(prepare(test)), labels=model.classes_), seconds


for at in range(1, len(sys.argv), 4):
    print(*run(*sys.argv[at : at + 4]), flush=True)
