"""Times PyTorch on a network of loops.go. Arguments: the network, the threads, the rows and the epochs.

Standard input has the pixels and then the one-hot labels, as float32. The output is a JSON list of the epochs.
"""
import json
import sys
import time

import numpy as np
import torch
from torch import nn

name, (threads, rows, epochs) = sys.argv[1], map(int, sys.argv[2:])
values = torch.from_numpy(np.frombuffer(sys.stdin.buffer.read(), "<f4").copy())
x, y = values[: rows * 784].view(rows, 784), values[rows * 784 :].view(rows, 10).argmax(1)
torch.set_num_threads(threads)
torch.manual_seed(1)

if name == "dense":
    batch, model = 128, nn.Sequential(nn.Linear(784, 128), nn.ReLU(), nn.Linear(128, 10))
else:
    layers = []
    for channels, filters in (1, 32), (32, 64), (64, 128):
        layers += [nn.Conv2d(channels, filters, 3, padding=1, bias=False), nn.ReLU(), nn.MaxPool2d(2), nn.Dropout(0.2)]
    layers += [nn.Flatten(), nn.Linear(1152, 625, bias=False), nn.ReLU(), nn.Dropout(0.55), nn.Linear(625, 10, bias=False)]
    batch, model, x = 100, nn.Sequential(*layers), x.view(rows, 1, 28, 28)
    if name == "convnet-channels-last":
        model, x = model.to(memory_format=torch.channels_last), x.to(memory_format=torch.channels_last)

optimizer, timings = torch.optim.Adam(model.parameters(), 1e-3), []
for _ in range(epochs):
    start, total = time.perf_counter(), 0.0
    for first in range(0, rows - batch + 1, batch):
        optimizer.zero_grad(set_to_none=True)
        loss = nn.functional.cross_entropy(model(x[first : first + batch]), y[first : first + batch])
        loss.backward()
        optimizer.step()
        total += loss.item()
    timings.append({"seconds": time.perf_counter() - start, "loss": total / (rows // batch)})
json.dump(timings, sys.stdout)
