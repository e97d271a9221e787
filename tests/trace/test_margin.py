"""The rate to use, sized on ten recordings of each of six links, and replayed on fresh slots.

The chapter on traces quotes these results, which `pytest -m slow -s` prints for this file.
"""

from functools import partial

import numpy as np
import pytest

from ecpaper import simulate
from ecpaper._trace import sizing

pytestmark = pytest.mark.slow

TARGET = sizing.Target(deadline=40, violation=0.01, round_trip=1)


def independent(failure, slots, rng):
    return rng.random(slots) < failure


def alternating(good_stays, bad_stays, slots):
    stays = np.column_stack([good_stays, bad_stays]).ravel()
    return np.repeat(np.arange(len(stays)) % 2 == 1, stays)[:slots]


def fading(mean_stays, failures, slots, rng):
    """A Gilbert-Elliott link, by the mean stay and the failure probability of its two states."""
    good, bad = (rng.geometric(1 / stay, 50 + 2 * slots // mean_stays[0]) for stay in mean_stays)
    return rng.random(slots) < np.where(alternating(good, bad, slots), failures[1], failures[0])


def heavy_tailed(slots, rng):
    bursts = np.ceil(3 * rng.pareto(2.2, slots // 20)).astype(int)
    return alternating(rng.geometric(1 / 50, len(bursts)), bursts, slots)


LINKS = {
    "calm": partial(independent, 0.002),
    "short fades": partial(fading, (50, 5), (0.01, 0.8)),
    "shallow fades": partial(fading, (250, 17), (0.03, 0.6)),
    "rare outages": partial(fading, (8000, 30), (0.005, 1)),
    "heavy tail": heavy_tailed,
}
# A recording holds about 13 outages, of which the two or three longest decide the result.
HARD_LINK = partial(fading, (1500, 25), (0.02, 1))


def holds(fresh, rate):
    return rate > 0 and simulate.replay(fresh, TARGET.deadline, 1 / rate) <= TARGET.violation


def study(name, link, seed):
    """For each recording: whether its rate holds, and that rate over the best one."""
    fresh = link(2**20, np.random.default_rng(seed))
    best, too_high = 0, 1
    for _ in range(9):
        middle = (best + too_high) / 2
        best, too_high = (middle, too_high) if holds(fresh, middle) else (best, middle)

    rates = []
    for recording in range(10):
        failed = link(20_000, np.random.default_rng([seed, 1 + recording]))
        bare = sizing.Rates.of(failed, sizing.fit(failed), TARGET).bare
        rates.append(sizing.with_margin(bare))
    held = np.array([holds(fresh, rate) for rate in rates])
    of_best = np.array(rates) / best
    print(f"\n{name}: {held.sum()} held, at {np.sort(of_best).round(2)} of the best rate")
    return held, of_best


def test_the_rate_holds_and_is_not_far_below_the_best():
    results = [study(name, link, seed) for seed, (name, link) in enumerate(LINKS.items())]
    held, of_best = np.concatenate(results, axis=1)
    assert held.mean() >= 19 / 20
    assert np.mean(of_best > 0.55) >= 9 / 10


def test_the_rate_scatters_where_a_few_outages_decide():
    held, of_best = study("hard", HARD_LINK, len(LINKS))
    assert held.mean() >= 0.5 and np.ptp(of_best) > 0.4
