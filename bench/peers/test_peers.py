"""Checks the search for a tolerance on made-up peers, and the referee against scikit-learn."""

import types
import unittest

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

import referee
from calibrate import Calibration

JOB = {"runs": 1, "patience": 10}


class Memory(types.SimpleNamespace):
    def recall(self, key):
        return vars(self).get(key)

    def remember(self, key, value):
        vars(self)[key] = value


class MadeUpPeer:
    """Its tolerance is the rung, it takes a second a rung, and it judges itself."""

    key, version = "ridge", "1"

    def __init__(self, floor=0.0):
        self.floor, self.fits = floor, 0

    def tolerance(self, rung):
        return rung

    def fit(self, rung, limit):
        self.fits += 1
        return (rung, rung) if rung <= limit else None

    def gap(self, rung):
        return max(0.9 * 10 ** (-rung / 2), self.floor)


def calibrate(peer, limit, memory=None):
    return Calibration(peer, "peer", peer, memory or Memory()).run(limit, JOB)


class Search(unittest.TestCase):
    def test_finds_the_loosest_tolerance_and_remembers_it(self):
        memory, again = Memory(), MadeUpPeer()
        self.assertEqual(calibrate(MadeUpPeer(), 100, memory)["tolerance"], 16)
        self.assertEqual(calibrate(again, 100, memory)["tolerance"], 16)
        self.assertEqual(again.fits, 1)

    def test_a_stalled_peer_keeps_its_best_gap(self):
        for limit in (30, 100):
            result = calibrate(MadeUpPeer(floor=3e-8), limit)
            self.assertEqual((result["tolerance"], result["gap"]), (15, 3e-8))

    def test_a_cut_off_is_a_true_lower_bound(self):
        for limit in range(1, 40):
            result = calibrate(MadeUpPeer(), limit)
            self.assertLessEqual(result["seconds"], 16)
            self.assertTrue(result.get("cut_off") or result["seconds"] == 16)


def problem(classes):
    random = np.random.default_rng(0)
    x = random.standard_normal((300, 5))
    y = (x @ random.standard_normal((5, classes)) + random.gumbel(size=(300, classes))).argmax(axis=1)
    return Memory(x=x, y=y, rows=300, columns=5, classes=range(classes), binary=classes == 2, sparse=False)


class Referee(unittest.TestCase):
    def test_ridge(self):
        for data in (problem(2), problem(3)):
            model = LogisticRegression(solver="newton-cg", tol=1e-9).fit(data.x, data.y)
            expected = log_loss(data.y, model.predict_proba(data.x)) + np.sum(model.coef_**2) / 600
            self.assertAlmostEqual(referee.Ridge(data).optimum, expected, places=12)

    def test_lasso(self):
        data, l1 = problem(2), 0.05
        model = LogisticRegression(penalty="l1", C=1 / (300 * l1), solver="saga", tol=1e-12, max_iter=10_000)
        model.fit(data.x, data.y)
        expected = log_loss(data.y, model.predict_proba(data.x)) + l1 * np.abs(model.coef_).sum()
        self.assertAlmostEqual(referee.LassoPath(data, [l1]).optima[0], expected, places=11)
