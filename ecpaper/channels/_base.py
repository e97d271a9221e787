"""What all channels share, and the way in for a law that a user writes."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._broadcasting import Broadcasts
from .._numerics import Array, log_complement
from .._service import Failures


class Channel(Broadcasts):
    r"""The base class of all channels. Subclass it, or any channel without memory, for a new law.

    The subclass defines `failures(self, rate, rounds, combining)`. That gets one rate as a float,
    and "rr" or "ir", and returns $Q_1, \dots, Q_\text{rounds}$. The values are checked: they must
    be probabilities, and must not rise. Give the same ones at every call. Packets are taken to
    fade independently of each other.

    The new law serves `successes`, `Arq`, `Harq` with a limit, `NetworkCodedArq`,
    `GilbertElliottArq`, a state of a `MarkovChannel` under `Arq`, and whatever takes these
    schemes. Persistent HARQ, `MultilayerArq`, combining across the states of a `MarkovChannel`,
    `ecpaper.exact` and `ecpaper.simulate` need the law of the gain, and refuse it.

    Rates may be arrays, and so may an inherited `snr_db` or `probability`: `failures` is asked for
    one value at a time. The subclass's other attributes do not broadcast. `super().failures` is
    the parent's law.

    Examples
    --------
    Rayleigh fading with a code that needs 10% more mutual information than an ideal one:

    >>> import ecpaper as ec
    >>> class RealCode(ec.Rayleigh):
    ...     def failures(self, rate, rounds, combining):
    ...         return super().failures(1.1 * rate, rounds, combining)
    >>> ec.Harq(RealCode(snr_db=[10, 20]), rate=4, limit=4).throughput().round(4)
    array([1.2261, 3.3302])
    """

    # What schemes ask of a channel. `Fading` answers all of it from the law of a gain.
    _max_rate: float = _inputs.MAX_RATE
    _combines = True  # whether a failed round leaves the receiver anything
    _has_memory = False  # whether one slot says anything about the next
    _modes = 1  # the states of that memory

    def _built_in(self, rate: Array, combining: str) -> Failures:
        """The package's own law for this class, with the arguments of `_failures`."""
        name = type(self).__name__
        raise TypeError(f"the channel {name} must define failures(self, rate, rounds, combining)")

    def _failures(self, rate: Array, combining: str) -> Failures:
        """The failure probabilities, once the parameters are flat arrays as long as `rate`."""
        if self._has_user_law:
            return Tabulated(functools.partial(_user_log_failures, self, rate, combining))
        return self._built_in(rate, combining)

    @property
    def _has_user_law(self) -> bool:
        """Whether a subclass has replaced the law, so that nothing is known but its Q_m."""
        return type(self).failures is not Channel.failures

    def _check_rounds(self, name: str, rounds: float, combining: str) -> None:
        """Refuse a number of rounds, or a way to combine them, that this channel cannot serve."""
        if self._has_user_law and rounds == math.inf:
            raise ValueError(f"{name} must be given: a law of your own serves no persistent HARQ")

    def _one_slot(self, rate: Array) -> Array:
        """The log probabilities that a single transmission fails, and that it succeeds."""
        log_q = self._failures(rate, "rr").log_failures(1)[0]
        return np.array([log_q, log_complement(log_q)])

    def failures(self, rate: ArrayLike, rounds: int, combining: str = "rr") -> Array:
        r"""The probabilities $Q_1, \dots, Q_M$ that a packet is undecoded after each round.

        The first axis counts the `rounds`; `combining` is as for `Harq`.

        >>> import ecpaper as ec
        >>> ec.Rayleigh(snr_db=10).failures(rate=4, rounds=3).round(4)
        array([0.7769, 0.4422, 0.1912])
        """
        return np.exp(self._log_table(rate, rounds, combining, successes=False))

    def successes(self, rate: ArrayLike, rounds: int, combining: str = "rr") -> Array:
        r"""The probabilities $P_m = Q_{m-1} - Q_m$, computed without cancellation.

        >>> import ecpaper as ec
        >>> print(f"{ec.Rayleigh(snr_db=-10).successes(rate=4, rounds=1)[0]:.3e}")
        7.175e-66
        """
        return np.exp(self._log_table(rate, rounds, combining, successes=True))

    @np.errstate(all="ignore")
    def _log_table(self, rate: ArrayLike, rounds: int, combining: str, successes: bool) -> Array:
        """log P_m if `successes`, and else log Q_m, with the rounds along the first axis."""
        rate = _inputs.check_reals("rate", rate, 0, self._max_rate)
        rounds = _inputs.check_integer("rounds", rounds, 1, _inputs.MAX_LIMIT)
        combining = _inputs.check_combining(combining)
        self._check_rounds("rounds", rounds, combining)
        shape = _inputs.broadcast_shape(**self._parameters, rate=rate)
        _inputs.check_integer("rounds * points", rounds * math.prod(shape), 0, _inputs.MAX_POINTS)

        links = self._flattened(shape)
        rates = np.broadcast_to(rate, shape).ravel()
        table = np.empty((rounds, len(rates)))
        batch = max(1, 2**17 // (rounds * self._modes**2))  # a megabyte, which stays in the cache
        for start in range(0, len(rates), batch):
            part = slice(start, start + batch)
            some = links._at(part)
            if successes:
                table[:, part] = some._failures(rates[part], combining).log_successes(rounds)
            else:  # under a user's law, this is reached only as super().failures
                table[:, part] = some._built_in(rates[part], combining).log_failures(rounds)
        return table.reshape(rounds, *shape)


@dataclass(frozen=True)
class Tabulated(Failures):
    """A law that is nothing but its table: `table(rounds)` is log Q_m as [m - 1, column]."""

    table: Callable[[int], Array]

    def __getitem__(self, columns: Array) -> "Tabulated":
        return Tabulated(lambda rounds: self.table(rounds)[:, columns])

    def log_failures(self, rounds: int) -> Array:
        return self.table(rounds)


def _user_log_failures(channel: Channel, rates: Array, combining: str, rounds: int) -> Array:
    """The table of a user's law, link by link."""

    def one_link(link: int, rounds: int) -> Array:
        arguments = float(rates[link]), rounds, combining
        name = f"{type(channel).__name__}.failures{arguments}"
        returned = channel._at(link).failures(*arguments)
        q = _inputs.check_floats(name, returned, "return probabilities")
        _inputs.require(q.shape == (rounds,), name, f"return the shape {(rounds,)}", q.shape)
        return _inputs.check_failures(name, q)

    rows = [one_link(link, rounds) for link in range(len(rates))]
    if rounds > 1 and rows:
        one_link(0, 1)  # or an array of as many SNRs as rounds would pass for the rounds
    q = np.array(rows).reshape(-1, rounds)
    return np.log(q.T)


def checked(channel: Any, name: str = "channel") -> Channel:
    rule = "be a channel such as Rayleigh(snr_db=10) or Erasure(0.1)"
    _inputs.check_type(name, channel, Channel, rule)
    if channel._has_user_law and channel._has_memory:  # one packet's Q_m do not describe a memory
        raise TypeError(f"{name} is a MarkovChannel, so override the failures of its states")
    return channel


def memoryless(channel: Any, name: str) -> Channel:
    if checked(channel, name)._has_memory:
        raise TypeError(f"{name} must be without memory; a MarkovChannel serves Arq and Harq only")
    return channel


def no_rule(witness: str, channel: Channel) -> NotImplementedError:
    """A witness knows a channel by its class, and must not take a user's law for its parent's."""
    return NotImplementedError(
        f"{witness} has no rule for the channel {type(channel).__name__}, which has a law of its "
        f"own; Harq.from_failures turns its failures into a link that can be served"
    )
