"""ARQ with superposition coding."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._broadcasting import Change
from .._numerics import Array, log_difference
from .._service import Cycles
from ..channels import Channel
from ..channels._fading import Fading
from ._base import Link


@dataclass(frozen=True, eq=False, init=False)
class MultilayerArq(Link):
    """ARQ with several codewords on top of each other, decoded by successive cancellation.

    Parameters
    ----------
    channel
        A fading channel.
    rates
        The rate of each layer in b/Hz/s, along the first axis, in the order of decoding. Their sum
        is the attribute `rate`.
    powers
        Each layer's fraction of the power, along the first axis. They sum to 1.

    Examples
    --------
    >>> import ecpaper as ec
    >>> layers = ec.MultilayerArq(ec.Rayleigh(snr_db=10), rates=[1, 1], powers=[0.8, 0.2])
    >>> round(layers.effective_capacity(theta=0.5), 4)
    1.2995
    """

    channel: Fading
    rates: Array
    powers: Array

    def __init__(self, channel: Channel, rates: ArrayLike, powers: ArrayLike) -> None:
        if not isinstance(channel, Fading) or channel._has_user_law:
            rule = "be a fading channel of the package, since layers need the law of its SNR"
            raise _inputs.refusal("channel", rule, channel, TypeError)
        rates = _inputs.check_list("rates", rates, 0, channel._max_rate, _inputs.MAX_MODES)
        powers = _inputs.check_list("powers", powers, 0, 1, _inputs.MAX_MODES)
        if len(rates) != len(powers):
            lengths = len(rates), len(powers)
            raise _inputs.refusal("rates and powers", "have one length", lengths)
        _inputs.check_sum_to_one("powers", powers.sum(axis=0))

        total_rate = _inputs.float_or_array(sum(rates))
        self._store(channel=channel, rates=rates, powers=powers, rate=total_rate)
        _inputs.broadcast_shape(**self._parameters)

    def _map(self, change: Change) -> Self:
        channel = self.channel._map(change)
        rates = _map_layers("rates", self.rates, change)
        powers = _map_layers("powers", self.powers, change)
        return self._with(channel=channel, rates=rates, powers=powers, rate=rates.sum(axis=0))

    def _service(self) -> Cycles:
        """Eq. (75). Arrays are [layer, link], and an outcome is the number of layers decoded."""
        zeros = np.zeros((1, self.rates.shape[1]))
        needed = self._needed_snr()

        # fewer[l] is the log probability that layer l is not reached or not decoded.
        outages = [self.channel._decoded_from(snr).log_failures(1) for snr in needed]
        fewer = np.maximum.accumulate(np.vstack(outages))
        fewer = np.where(needed == 0, -np.inf, fewer)

        at_most = np.vstack([fewer, zeros])
        less_than = np.vstack([zeros - np.inf, fewer])
        exactly = log_difference(at_most, less_than)
        reward = np.vstack([zeros, self.rates.cumsum(axis=0)])
        return Cycles(exactly[None, :, None, None], reward)

    def _needed_snr(self) -> Array:
        """The least SNR at which each [layer, link] is decoded; inf if none will do."""
        powers = self.powers / self.powers.sum(axis=0)
        later_powers = np.cumsum(powers[:0:-1], axis=0)[::-1]
        interference = np.vstack([later_powers, np.zeros_like(powers[:1])])

        nats_per_bit = math.log(2) / self.channel._gain_law.code_rate
        sinr = np.expm1(self.rates * nats_per_bit)
        margin = powers - sinr * interference
        needed = np.where(margin > 0, sinr / margin, np.inf)
        needed = np.where(self.rates == 0, 0, needed)
        return np.maximum.accumulate(needed)  # a layer also needs every layer before it


def _map_layers(name: str, layers: Array, change: Change) -> Array:
    """Each layer is a parameter of its own."""
    return np.array([change(f"{name}[{i}]", layer) for i, layer in enumerate(layers)])
