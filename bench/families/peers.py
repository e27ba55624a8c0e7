"""As peers.R, for scikit-learn. It has no negative binomial or ordinal model, and its quantile solver takes minutes."""

import sys
import time
import warnings

import numpy as np
from sklearn.linear_model import TweedieRegressor

family, path, rows, columns = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
values = np.fromfile(path)
x, y = values[:rows * columns].reshape(rows, columns), values[rows * columns:]
power = {"gamma": 2, "tweedie": 1.5}.get(family)
warnings.simplefilter("ignore")
for solver in ["newton-cholesky", "lbfgs"] if power else []:
    for tol in [1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6]:
        began = time.perf_counter()
        fit = TweedieRegressor(power=power, link="log", alpha=0, solver=solver, tol=tol, max_iter=1000).fit(x, y)
        print(f"scikit-learn:{solver}", time.perf_counter() - began, fit.intercept_, *fit.coef_)
