"""Block fading: each slot draws a new gain."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._numerics import Array, Values
from .._service import Failures
from ._base import Channel
from ._combining import Incremental, Repetition
from ._laws import rational
from ._laws.gain import Gain
from ._laws.gamma import Gamma
from ._laws.information import Information
from ._laws.rice import Rice


class ScaledGain(NamedTuple):
    """A slot carries code_rate * log2(1 + snr * gain / divisor) bits per hertz and second."""

    gain: Gain
    divisor: float = 1.0  # the mean of `gain`, if `snr_db` is to be the mean received SNR
    code_rate: float = 1.0


_RAYLEIGH = ScaledGain(Gamma(1.0))
_MAX_RICE_FACTOR = 1000  # 30 dB; beyond it, the tails of incremental redundancy leave the floats


@dataclass(frozen=True, eq=False, init=False)
class Fading(Channel):
    """A channel that is known by the law of its gain. A subclass defines only `_gain_law`."""

    snr_db: Values
    _arrays = ("snr_db",)

    def __init__(self, snr_db: ArrayLike) -> None:
        self._store(snr_db=_inputs.check_reals("snr_db", snr_db, -200, 200))

    @property
    @abstractmethod
    def _gain_law(self) -> ScaledGain:
        """The law of one slot. It is asked for often, so it must be quick to make."""

    @property
    def _max_rate(self) -> float:  # type: ignore[override]
        return _inputs.MAX_FADING_RATE * self._gain_law.code_rate

    @property
    def _unit_snr(self) -> Array:
        """The received SNR at a gain of 1."""
        snr = np.exp(np.multiply(self.snr_db, math.log(10) / 10))
        return snr / self._gain_law.divisor

    def _nats(self, rate: Array) -> Array:
        """The information that a packet needs. The inversion divides by it, so it is never 0."""
        nats_per_bit = math.log(2) / self._gain_law.code_rate
        return np.maximum(rate * nats_per_bit, 1e-100)

    def _built_in(self, rate: Array, combining: str) -> Failures:
        if combining == "rr":
            return self._repetition(rate)
        gain = self._gain_law.gain
        snrs = self._unit_snr.tolist()
        laws = {snr: Information(gain, snr) for snr in set(snrs)}  # each keeps its quadrature
        return Incremental([laws[snr] for snr in snrs], self._nats(rate))

    def _repetition(self, rate: Array) -> Repetition:
        """The effective channel of a packet of this size under Chase combining."""
        return self._decoded_from(np.expm1(self._nats(rate)))

    def _decoded_from(self, received_snr: Array) -> Repetition:
        """The effective channel of a packet that is decoded from this received SNR on."""
        # Within these bounds, the square of 1 / threshold is finite, and so is psi * threshold.
        threshold = np.clip(received_snr / self._unit_snr, 1e-140, 1e200)
        return Repetition(self._gain_law.gain, threshold)


@dataclass(frozen=True, eq=False, init=False)
class Rayleigh(Fading):
    """Rayleigh block fading: each slot draws a new exponential gain of mean 1.

    Parameters
    ----------
    snr_db
        The mean SNR in dB.
    """

    @property
    def _gain_law(self) -> ScaledGain:
        return _RAYLEIGH


@dataclass(frozen=True, eq=False, init=False)
class Nakagami(Fading):
    """Nakagami block fading: each slot draws a new gamma gain of mean 1.

    Parameters
    ----------
    snr_db
        The mean SNR in dB.
    m
        Any real number from 1/2 on. 1 is Rayleigh fading, and larger values fade less.
    """

    m: float

    def __init__(self, snr_db: ArrayLike, m: float) -> None:
        super().__init__(snr_db)
        self._store(m=_inputs.check_real("m", m, 0.5, _inputs.MAX_DIVERSITY))

    @property
    def _gain_law(self) -> ScaledGain:
        return ScaledGain(Gamma(self.m), divisor=self.m)


@dataclass(frozen=True, eq=False, init=False)
class Rician(Fading):
    """Rician block fading: a steady direct path, plus scattered paths that each slot draws anew.

    The gain has mean 1. Its Laplace transform is not rational unless `k` is 0, so `Harq` cannot
    combine rounds across the states of a `MarkovChannel` that has it. `Arq` can use any state.

    Parameters
    ----------
    snr_db
        The mean SNR in dB, of the direct and the scattered paths together.
    k
        The Rice factor, from 0 to 1,000: the direct path's power over the scattered power. It is a
        ratio, so 6 dB is `k=10**0.6`. 0 is Rayleigh fading, and larger values fade less.

    Examples
    --------
    >>> import ecpaper as ec
    >>> ec.Rician(snr_db=10, k=10).failures(rate=4, rounds=3).round(4)
    array([0.8797, 0.2033, 0.0087])
    """

    k: float

    def __init__(self, snr_db: ArrayLike, k: float) -> None:
        super().__init__(snr_db)
        self._store(k=_inputs.check_real("k", k, 0, _MAX_RICE_FACTOR))

    @property
    def _gain_law(self) -> ScaledGain:
        if self.k == 0:
            return _RAYLEIGH  # with its closed forms and its `phase_type`
        return ScaledGain(Rice(self.k), divisor=self.k + 1)


@dataclass(frozen=True, eq=False, init=False)
class Ostbc(Fading):
    """An orthogonal space-time block code, with maximum-ratio combining at the receiver.

    Parameters
    ----------
    snr_db
        The mean SNR at each receive antenna in dB. The transmit antennas share the power.
    tx, rx
        The numbers of transmit and receive antennas.
    m
        The Nakagami parameter of each path, whose gain has mean 1.
    code_rate
        Symbols per channel use, above 0 and at most 1.

    Examples
    --------
    >>> import ecpaper as ec
    >>> ec.Ostbc(snr_db=10, tx=2, m=2).failures(rate=4, rounds=1).round(4)
    array([0.8488])
    """

    tx: int
    rx: int
    m: float
    code_rate: float

    def __init__(
        self, snr_db: ArrayLike, tx: int = 1, rx: int = 1, m: float = 1, code_rate: float = 1
    ) -> None:
        super().__init__(snr_db)
        most = _inputs.MAX_DIVERSITY
        tx = _inputs.check_integer("tx", tx, 1, most)
        rx = _inputs.check_integer("rx", rx, 1, most)
        m = _inputs.check_real("m", m, 0.5, most)
        code_rate = _inputs.check_real("code_rate", code_rate, 0, 1, strict=True)
        _inputs.check_real("tx * rx * m", tx * rx * m, 0.5, most)
        self._store(tx=tx, rx=rx, m=m, code_rate=code_rate)

    @property
    def _gain_law(self) -> ScaledGain:
        gain = Gamma(self.tx * self.rx * self.m)
        divisor = self.code_rate * self.tx * self.m
        return ScaledGain(gain, divisor, self.code_rate)


@dataclass(frozen=True, eq=False, init=False)
class MatrixExponential(Fading):
    """Block fading whose gain has the Laplace transform $p(s)/q(s)$.

    Parameters
    ----------
    snr_db
        The SNR in dB that a gain of 1 gives. The gain is not rescaled to mean 1.
    p, q
        Coefficients in ascending order, with the leading 1 of `q` left out.

    Examples
    --------
    Two Rayleigh branches, combined: $1/(1+s)^2$.

    >>> import ecpaper as ec
    >>> ec.MatrixExponential(snr_db=10, p=[1], q=[1, 2]).failures(rate=4, rounds=2).round(4)
    array([0.4422, 0.0656])
    """

    p: tuple[float, ...]
    q: tuple[float, ...]

    def __init__(self, snr_db: ArrayLike, p: ArrayLike, q: ArrayLike) -> None:
        super().__init__(snr_db)
        self._store(p=_coefficients("p", p), q=_coefficients("q", q))
        _ = self._gain_law  # factoring is what finds a bad pair

    @property
    def _gain_law(self) -> ScaledGain:
        return ScaledGain(rational.from_coefficients(self.p, self.q))


def _coefficients(name: str, given: ArrayLike) -> tuple[float, ...]:
    values = _inputs.check_list(name, given, -1e100, 1e100, _inputs.MAX_DEGREE, flat=True)
    return tuple(values.tolist())
