"""Each channel's slots, drawn at random. One rule for each class."""

import functools

import numpy as np
from numpy.random import Generator
from scipy import linalg

from .._numerics import Array, Values
from ..channels import (
    Channel,
    Erasure,
    MarkovChannel,
    MatrixExponential,
    Nakagami,
    Ostbc,
    Rayleigh,
    Rician,
)
from ..channels._base import no_rule
from ..channels._erasure import Measured
from ..channels._fading import Fading
from ._state import MODE, ROUNDS, STORED


@functools.singledispatch
def draw_gain(channel: Channel, size: int, rng: Generator) -> Array:
    """The gains of so many slots: the received SNR over that which `snr_db` states."""
    raise no_rule("ecpaper.simulate", channel)


@draw_gain.register
def _rayleigh(channel: Rayleigh, size: int, rng: Generator) -> Array:
    return rng.gamma(1, 1, size)


@draw_gain.register
def _nakagami(channel: Nakagami, size: int, rng: Generator) -> Array:
    return rng.gamma(channel.m, 1 / channel.m, size)


@draw_gain.register
def _rician(channel: Rician, size: int, rng: Generator) -> Array:
    in_phase, quadrature = rng.normal(scale=np.sqrt(0.5), size=(2, size))  # the scattered paths
    direct = np.sqrt(channel.k)
    return ((direct + in_phase) ** 2 + quadrature**2) / (channel.k + 1)


@draw_gain.register
def _ostbc(channel: Ostbc, size: int, rng: Generator) -> Array:
    all_paths = rng.gamma(channel.tx * channel.rx * channel.m, 1 / channel.m, size)
    return all_paths / (channel.tx * channel.code_rate)


@draw_gain.register
def _matrix_exponential(channel: MatrixExponential, size: int, rng: Generator) -> Array:
    cdf, gains = _tabulated(channel.p, channel.q)
    return np.interp(rng.random(size), cdf, gains)


def draw_snr(channel: Fading, size: int, rng: Generator) -> Array:
    """The received SNR of so many slots."""
    gain = draw_gain(channel, size, rng)
    return 10 ** (channel.snr_db / 10) * gain


def bits(channel: Channel, snr: Array) -> Array:
    """What an ideal code carries at this SNR."""
    code_rate = channel.code_rate if isinstance(channel, Ostbc) else 1
    return code_rate * np.log2(1 + snr)


def decodes(channel: Channel, rate: Values, state: Array, combining: str, rng: Generator) -> Array:
    """Send one more round, and say which links decode. Updates what is stored, and the mode."""
    links = state.shape[1]
    if channel._has_user_law:
        raise no_rule("ecpaper.simulate", channel)
    if isinstance(channel, Erasure):
        return np.greater_equal(rng.random(links), channel.probability)
    if isinstance(channel, Measured):
        q = np.append(1, channel.table[:, channel.column])
        m = state[ROUNDS].astype(int)
        return rng.random(links) * q[m] >= q[m + 1]  # it fails with the probability Q_{m+1} / Q_m
    if isinstance(channel, MarkovChannel):
        return _decodes_by_mode(channel, rate, state, combining, rng)
    if not isinstance(channel, Fading):
        raise no_rule("ecpaper.simulate", channel)
    snr = draw_snr(channel, links, rng)
    stored = state[STORED]
    if combining == "rr":
        stored += snr
        return bits(channel, stored) >= rate
    stored += bits(channel, snr)
    return stored >= rate


def _decodes_by_mode(
    channel: MarkovChannel, rate: Values, state: Array, combining: str, rng: Generator
) -> Array:
    """Each link sends over the state that it is in, which may then change."""
    modes = state[MODE].astype(int)
    decoded = np.empty(len(modes), bool)
    for mode in np.flatnonzero(np.bincount(modes)):
        here = np.flatnonzero(modes == mode)
        receivers = state[:, here]  # a copy
        decoded[here] = decodes(channel.states[mode], rate, receivers, combining, rng)
        state[STORED][here] = receivers[STORED]
        moves = channel.transitions[mode]
        state[MODE][here] = rng.choice(len(moves), len(here), p=moves / moves.sum())
    return decoded


@functools.lru_cache(maxsize=8)
def _tabulated(p: tuple[float, ...], q: tuple[float, ...]) -> tuple[Array, Array]:
    """The distribution function and its gains, in steps of under 0.2% of the gain.

    It is a exp(gain B) c, with the companion matrix B of s q(s), as after Corollary 14.
    """
    companion = np.eye(len(q) + 1, k=1)
    companion[-1, 1:] -= q
    numerator = p[: len(q)]
    decay = -np.roots([1, *q[::-1]]).real
    step = 1e-7 / decay.max()
    vector = np.eye(len(q) + 1)[-1]  # exp(gain B) c
    cdf = [0.0]
    gains = [0.0]
    while cdf[-1] < 1 - 1e-9 and gains[-1] < 1e3 / decay.min():
        advance = linalg.expm(step * companion)
        for _ in range(1000):
            vector = advance @ vector
            gains.append(gains[-1] + step)
            cdf.append(np.dot(numerator, vector[: len(numerator)]) * q[0] / p[0])
        step *= 2
    return np.maximum.accumulate(cdf), np.array(gains)
