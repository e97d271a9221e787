"""Each channel's slots, drawn at random. One rule for each class."""

import functools

import numpy as np
from numpy.random import Generator
from scipy import linalg

from .._numerics import Array, Values
from ..channels import Channel, Erasure, MarkovChannel, MatrixExponential, Nakagami, Ostbc, Rayleigh
from ..channels._base import no_rule
from ..channels._erasure import Measured


def draw_snr(channel: Channel, size: int, rng: Generator) -> Array:
    """The received SNR of so many slots."""
    match channel:
        case Rayleigh():
            gain = rng.gamma(1, 1, size)
        case Nakagami():
            gain = rng.gamma(channel.m, 1 / channel.m, size)
        case Ostbc():
            paths = rng.gamma(channel.tx * channel.rx * channel.m, 1 / channel.m, size)
            gain = paths / (channel.tx * channel.code_rate)
        case MatrixExponential():
            gain = np.interp(rng.random(size), *_tabulated(channel.p, channel.q))
        case _:
            raise no_rule("ecpaper.simulate", channel)
    return 10 ** (channel.snr_db / 10) * gain


def bits(channel: Channel, snr: Array) -> Array:
    """What an ideal code carries at this SNR."""
    return (channel.code_rate if isinstance(channel, Ostbc) else 1) * np.log2(1 + snr)


def decodes(channel: Channel, rate: Values, state: Array, combining: str, rng: Generator) -> Array:
    """Send one more round. The rows of `state` are the rounds so far, what is stored, and the mode.

    The last two are brought up to date.
    """
    rounds, stored, mode = state
    if channel._has_user_law:
        raise no_rule("ecpaper.simulate", channel)
    if isinstance(channel, Erasure):
        return np.greater_equal(rng.random(len(mode)), channel.probability)
    if isinstance(channel, Measured):
        q, m = np.append(1, channel.table[:, channel.column]), rounds.astype(int)
        return rng.random(len(m)) * q[m] >= q[m + 1]
    if isinstance(channel, MarkovChannel):
        before, done = mode.astype(int), np.empty(len(mode), bool)
        for i in np.flatnonzero(np.bincount(before)):
            here = np.flatnonzero(before == i)
            receivers = state[:, here]
            done[here] = decodes(channel.states[i], rate, receivers, combining, rng)
            stored[here], p = receivers[1], channel.transitions[i]
            mode[here] = rng.choice(len(p), len(here), p=p / p.sum())
        return done
    snr = draw_snr(channel, len(stored), rng)
    stored += snr if combining == "rr" else bits(channel, snr)
    return (bits(channel, stored) if combining == "rr" else stored) >= rate


@functools.lru_cache(maxsize=8)
def _tabulated(p: tuple[float, ...], q: tuple[float, ...]) -> tuple[Array, Array]:
    """The distribution function and its gains, in steps of under 0.2% of the gain.

    It is a exp(gain B) c, with the companion matrix B of s q(s), as after Corollary 14.
    """
    generator = np.eye(len(q) + 1, k=1)
    generator[-1, 1:] -= q
    decay = -np.roots([1, *q[::-1]]).real
    step, gain, vector = 1e-7 / decay.max(), 0.0, np.eye(len(q) + 1)[-1]
    cdf, gains = [0.0], [0.0]
    while cdf[-1] < 1 - 1e-9 and gain < 1e3 / decay.min():
        advance = linalg.expm(step * generator)
        for _ in range(1000):
            gain, vector = gain + step, advance @ vector
            cdf.append(np.dot(p[: len(q)], vector[: min(len(p), len(q))]) * q[0] / p[0])
            gains.append(gain)
        step *= 2
    return np.maximum.accumulate(cdf), np.array(gains)
