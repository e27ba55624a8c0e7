"""Writes updates.json: six updates by each mini-batch method, and each schedule's factors.

AdamW, clipping, SGD and the schedules are PyTorch's. The others are NumPy written
from the papers' algorithms, in the papers' own variables.
"""
import json
import os

import numpy as np
import torch

SHAPES, STEPS = [(2, 3), (3, 2), (2,)], 6
START = np.cos(np.arange(14.0))
CENTRE, CURVATURE = np.sin(2 * np.arange(14.0)), 1 + np.arange(14.0) / 4


def gradient(x, k):
    return CURVATURE * (x - CENTRE) + 0.3 * np.sin(k + np.arange(14.0))


def by_torch(make, clip=None):
    x = torch.tensor(START.copy(), requires_grad=True)
    optimizer = make([x])
    for k in range(STEPS):
        x.grad = torch.tensor(gradient(x.detach().numpy(), k))
        if clip:
            torch.nn.utils.clip_grad_norm_([x], clip)
        optimizer.step()
        yield x.detach().numpy().copy()


def moving_average(points, keep):
    points = list(points)
    for k in range(1, STEPS + 1):
        yield np.average(points[:k], axis=0, weights=keep ** np.arange(k)[::-1])


def schedule_free(rate=0.1, decay=0.1, warmup=3, b1=0.9, b2=0.999):
    x, z, v, rates = START, START, 0, 0
    for k in range(STEPS):
        y = (1 - b1) * z + b1 * x
        g = gradient(y, k)
        v = b2 * v + (1 - b2) * g * g
        step = rate * min(1, (k + 1) / warmup)
        z = z - step * g / (np.sqrt(v / (1 - b2 ** (k + 1))) + 1e-8) - step * decay * y
        rates += step**2
        x = x + step**2 / rates * (z - x)
        yield x


def prodigy(rate=20, decay=0.1, b1=0.9, b2=0.999):
    x, m, v, r, s, d = START, 0, 0, 0, 0, 1e-6
    for k in range(STEPS):
        g = gradient(x, k)
        m, v = b1 * m + (1 - b1) * d * g, b2 * v + (1 - b2) * d * d * g * g
        r = b2**0.5 * r + (1 - b2**0.5) * rate * d * d * g @ (START - x)
        s = b2**0.5 * s + (1 - b2**0.5) * rate * d * d * g
        x = x * (1 - rate * d * decay) - rate * d * m / (np.sqrt(v) + d * 1e-8)
        d = max(d, r / np.abs(s).sum())
        yield x


def muon(rate=0.1, decay=0.1, mu=0.95, b2=0.999):
    """The iteration acts on singular values alone, so this takes them from an SVD."""
    x, b, v = START, 0, 0
    for k in range(STEPS):
        g = gradient(x, k)
        b, v = mu * b + g, b2 * v + (1 - b2) * g * g
        step = (1 - mu) * b / (1 - mu ** (k + 1)) / (np.sqrt(v / (1 - b2 ** (k + 1))) + 1e-8)
        for at, shape in zip((0, 6), SHAPES):
            left, sigma, right = np.linalg.svd((mu * b + g)[at : at + 6].reshape(shape), full_matrices=False)
            sigma /= np.linalg.norm(sigma)
            for _ in range(5):
                sigma = 3.4445 * sigma - 4.7750 * sigma**3 + 2.0315 * sigma**5
            step[at : at + 6] = 0.2 * 3**0.5 * (left * sigma @ right).ravel()
        x = x * (1 - rate * decay) - rate * step
        yield x


def factors(make, steps):
    optimizer = torch.optim.SGD([torch.zeros(1, requires_grad=True)], lr=1)
    schedule = make(optimizer)
    for _ in range(steps):
        yield optimizer.param_groups[0]["lr"]
        optimizer.step()
        schedule.step()


def adamw(p):
    return torch.optim.AdamW(p, lr=0.1, weight_decay=0.1)


schedules = torch.optim.lr_scheduler
runs = {
    "sgd": by_torch(lambda p: torch.optim.SGD(p, lr=0.1, momentum=0.9), clip=3),
    "adam": by_torch(lambda p: torch.optim.Adam(p, lr=0.1)),
    "adamw": by_torch(adamw),
    "adamw-ema": moving_average(by_torch(adamw), 0.7),
    "schedule-free": schedule_free(),
    "prodigy": prodigy(),
    "muon": muon(),
}
out = {name: np.array(list(points)).ravel().tolist() for name, points in runs.items()}
out["linear"] = list(factors(lambda o: schedules.LinearLR(o, 1, 0, 20), 20))
# PyTorch puts the peak at step pct_start·total − 1 and the end at total − 1.
out["one-cycle"] = list(factors(lambda o: schedules.OneCycleLR(o, 1, 21, pct_start=7 / 21, cycle_momentum=False), 20))
with open(os.path.join(os.path.dirname(os.path.abspath(__file__)), "updates.json"), "w") as f:
    f.write("{\n" + ",\n".join(f'"{name}": {json.dumps(v)}' for name, v in out.items()) + "\n}\n")
