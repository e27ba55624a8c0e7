"""Finds the loosest tolerance at which a peer is accurate, and times it there.

Tolerances form a ladder. The gap reached on each rung is remembered beside the
data, so a later run goes straight to the right one. Timings never are.
"""

import math

ACCURATE = 1e-8  # unless the judge names another accuracy
CLOSE = 10  # a peer that stalls within this many times the accuracy may still be the fastest
FIRST_RUNG, LAST_RUNG = 6, 48


def best_of(measure, job, first=None):
    """Returns the least measurement, by the rule that also times descent."""
    seconds = [first or measure()]
    while len(seconds) < job["runs"] and sum(seconds) < job["patience"]:
        seconds.append(measure())
    return min(seconds)


class Calibration:
    def __init__(self, peer, name, judge, data):
        self.peer, self.judge, self.data = peer, judge, data
        self.key = f"{judge.key} by {name} {peer.version}"
        self.gaps = {int(rung): gap for rung, gap in (data.recall(self.key) or {}).items()}
        self.accuracy = getattr(judge, "accuracy", ACCURATE)
        self.close = CLOSE * self.accuracy
        self.seconds = {}  # by rung; infinite if cut off

    def attempt(self, rung, limit):
        outcome = self.peer.fit(self.peer.tolerance(rung), limit)
        self.seconds[rung] = outcome[0] if outcome else math.inf
        if outcome:
            self.gaps[rung] = self.judge.gap(outcome[1])
            self.data.remember(self.key, self.gaps)
        return self.seconds[rung]

    def goal(self):
        """Returns the gap to reach, which for a peer that stalls is about its best."""
        least = min(self.gaps.values(), default=math.inf)
        # A peer may also stall so that the tightest tolerances never end.
        level = least <= self.close and sum(gap <= 1.1 * least for gap in self.gaps.values()) > 1
        stalled = LAST_RUNG in self.gaps or level and math.inf in self.seconds.values()
        if least <= self.accuracy or not stalled:
            return self.accuracy
        return min(1.5 * least, self.close if least <= self.close else math.inf)

    def bracket(self):
        """Returns a rung that falls short, and the next known to suffice or to take too long."""
        enough = [rung for rung, gap in self.gaps.items() if gap <= self.goal()]
        too_slow = [rung for rung, seconds in self.seconds.items() if seconds == math.inf]
        tight = min(enough + too_slow, default=None)
        return max((rung for rung in self.gaps if tight is None or rung < tight), default=0), tight

    def far_off(self, rung):
        return self.gaps.get(rung, math.inf) > 100 * self.goal()

    def next_rung(self):
        """Returns the rung to try, or None once the search is over."""
        short, tight = self.bracket()
        if tight is not None:
            # Three rungs cannot close a wide gap, so there is no need to look between them.
            width = 3 if self.seconds.get(tight) == math.inf and self.far_off(short) else 1
            return (short + tight) // 2 if tight - short > width else None
        if not self.gaps:
            return FIRST_RUNG
        if short not in self.seconds:
            return short  # known from an earlier run, and perhaps too slow already
        # A gap falls by about a decade in two rungs. Aim short, as overshooting costs more.
        stride = min(max(round(1.5 * math.log10(self.gaps[short] / self.accuracy)), 2), 6)
        level_since = min(rung for rung, gap in self.gaps.items() if gap <= 1.1 * self.gaps[short])
        return min(short + max(stride, 3 * (short - level_since)), LAST_RUNG)

    def run(self, limit, job):
        """Returns the peer's result. With `cut_off`, its seconds are a lower bound."""
        while (rung := self.next_rung()) is not None:
            seconds = self.attempt(rung, limit)
            # Still far off with half of the time gone: tighter runs would only be cut off.
            if seconds > limit / 2 and rung in self.gaps and self.far_off(rung):
                return {"seconds": min(seconds, limit), "cut_off": True}
        rung = self.bracket()[1]
        seconds = self.seconds.get(rung) or self.attempt(rung, limit)
        if seconds == math.inf:
            return {"seconds": limit, "cut_off": True}
        if seconds < limit * 2 / 3:  # any slower, and no repeat could make it the fastest
            seconds = best_of(lambda: self.attempt(rung, limit), job, first=seconds)
        return {"seconds": seconds, "gap": self.gaps[rung], "tolerance": self.peer.tolerance(rung)}
