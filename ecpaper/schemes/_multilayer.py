"""ARQ with superposition coding."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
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
        Each layer's share of the power, along the first axis. The shares sum to 1.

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
            raise _inputs.refusal("rates and powers", "have one length", (len(rates), len(powers)))
        _inputs.check_sum_to_one("powers", powers.sum(axis=0))
        self._store(
            channel=channel, rates=rates, powers=powers, rate=_inputs.float_or_array(sum(rates))
        )
        _inputs.broadcast_shape(**self._parameters)

    def _map(self, change: _inputs.Change) -> Self:
        channel = self.channel._map(change)
        rates = np.array([change(f"rates[{i}]", row) for i, row in enumerate(self.rates)])
        powers = np.array([change(f"powers[{i}]", row) for i, row in enumerate(self.powers)])
        return self._with(channel=channel, rates=rates, powers=powers, rate=rates.sum(axis=0))

    def _service(self) -> Cycles:
        """Eq. (75). Arrays are [layer, link], and an outcome is the number of layers decoded."""
        rates, powers = self.rates, self.powers / self.powers.sum(axis=0)
        none = np.zeros((1, rates.shape[1]))
        later = np.vstack([np.cumsum(powers[:0:-1], axis=0)[::-1], none])
        sinr = np.expm1(rates * (math.log(2) / self.channel._gain_law.code_rate))
        margin = powers - sinr * later
        # A layer needs its own SINR, and every layer before it.
        needed = np.where(rates == 0, 0, np.where(margin > 0, sinr / margin, np.inf))
        needed = np.maximum.accumulate(needed)
        # fewer[l] is the log probability that layer l is not reached or not decoded.
        fewer = np.vstack([self.channel._decoded_from(x).log_failures(1) for x in needed])
        fewer = np.where(needed == 0, -np.inf, np.maximum.accumulate(fewer))
        exactly = log_difference(np.vstack([fewer, none]), np.vstack([none - np.inf, fewer]))
        return Cycles(exactly[None, :, None, None], np.vstack([none, rates.cumsum(axis=0)]))
