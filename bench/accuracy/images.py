"""Races --form network against a PyTorch network, to the accuracy that it has after eight epochs.

usage: images.py DESCENT WORKLOADS.py

Both learn from 20,000 rows of the workload "images", and are judged on 5,000 more.
Both clocks cover the fit alone, from rows in memory to the last epoch.
"""
import json
import runpy
import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd
import torch
from torch import nn

ROWS = 20000
descent, workloads = sys.argv[1:]
x, y = runpy.run_path(workloads)["images"](np.random.default_rng(0), ROWS + 5000)


def by_torch():
    torch.set_num_threads(1)  # which leaves the cores to OpenBLAS, and is fastest
    torch.manual_seed(0)
    pixels, labels = torch.tensor(x, dtype=torch.float32), torch.tensor(y)
    model = nn.Sequential(nn.Linear(784, 128), nn.ReLU(), nn.Linear(128, 10))
    optimizer, began = torch.optim.Adam(model.parameters()), time.perf_counter()
    for _ in range(8):
        for rows in torch.randperm(ROWS).split(128):
            optimizer.zero_grad(set_to_none=True)
            nn.functional.cross_entropy(model(pixels[rows]), labels[rows]).backward()
            optimizer.step()
    seconds = time.perf_counter() - began
    return (model(pixels[ROWS:]).argmax(1) == labels[ROWS:]).float().mean().item(), seconds


def by_descent(folder):
    def run(*words):
        return json.loads(subprocess.run([descent, *words, "--json"], cwd=folder, check=True, stdout=subprocess.PIPE).stdout)

    frame = pd.DataFrame(x).add_prefix("p").assign(y=y)
    frame[:ROWS].to_csv(folder + "/train.csv", index=False)
    frame[ROWS:].to_csv(folder + "/test.csv", index=False)
    fit = run("train", "train.csv", "--target", "y", "--model", "softmax", "--form", "network", "--out", "model.json")
    return run("eval", "model.json", "test.csv")["accuracy"], fit["seconds"]["fit"]


with tempfile.TemporaryDirectory() as scratch:
    for name, (accuracy, seconds) in ("descent", by_descent(scratch)), ("PyTorch", by_torch()):
        print(f"{name}: accuracy {accuracy:.4f} in {seconds:.2f} s")
