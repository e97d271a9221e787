"""The gain of each fading channel, for the mpmath witness. One rule for each class."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import singledispatch
from math import comb
from typing import Any, NamedTuple

from ..channels import Channel, MatrixExponential, Nakagami, Ostbc, Rayleigh, Rician
from ..channels._base import no_rule
from ._series import Series, Transform, cdfs, mp, one, powers, product

_MAX_TERMS = 2 * 10**6  # of the Poisson mixtures in one call: about 20 seconds


class Gain(ABC):
    """A gain whose Laplace transform is s**-order * (c[0] + c[1] / s + ...) for large s.

    A new law defines `order` and `series`. Its parameters must be mpmath numbers, of `mp`.
    """

    order: Any

    @abstractmethod
    def series(self, terms: int) -> Series:
        """The first c[j]. The density at g is sum(c[j] g**(order + j - 1) / Gamma(order + j))."""

    def sum_cdfs(self, threshold: Any, rounds: int) -> Series:
        """P(a sum of m gains < threshold) for m = 1, ..., rounds.

        The series is slow for many rounds, and gives up at thresholds of several hundred. A law
        that has a closed form does better to use that.
        """

        def transforms(terms: int) -> Iterator[Transform]:
            return powers(Transform(self.order, self.series(terms)), rounds)

        return cdfs(transforms, threshold)

    def as_rational(self) -> "Rational":
        """The same law as a ratio of polynomials, which HARQ over a Markov channel needs."""
        raise NotImplementedError(f"the gain {type(self).__name__} has no rational transform")


@dataclass(frozen=True)
class Gamma(Gain):
    """F(s) = (1 + s)**-order."""

    order: Any

    def series(self, terms: int) -> Series:
        return [mp.binomial(-self.order, j) for j in range(terms)]

    def sum_cdfs(self, threshold: Any, rounds: int) -> Series:
        if self.order == 1:  # a low SNR needs thousands of rounds, and this sums one series for all
            return whole_gamma_cdfs(rounds, threshold)[1:]
        return [gamma_cdf(m * self.order, threshold) for m in range(1, rounds + 1)]

    def as_rational(self) -> "Rational":
        degree = int(self.order)
        if degree != self.order:
            return super().as_rational()
        return Rational(p=(1,), q=tuple(comb(degree, j) for j in range(degree)))


@dataclass(frozen=True)
class Rice(Gain):
    """F(s) = exp(-k s / (1 + s)) / (1 + s)."""

    k: Any
    order = 1

    def series(self, terms: int) -> Series:
        """s F(s) is exp(-k) times the generating function of Laguerre's L_j(k), at -1 / s."""
        laguerre = [mp.one, 1 - self.k]
        for j in range(1, terms - 1):
            following = (2 * j + 1 - self.k) * laguerre[j] - j * laguerre[j - 1]
            laguerre.append(following / (j + 1))
        factor = mp.exp(-self.k)
        return [(-1) ** j * factor * laguerre[j] for j in range(terms)]

    def sum_cdfs(self, threshold: Any, rounds: int) -> Series:
        """A sum of m gains is a gamma variable of shape m + j, where j is Poisson of mean m k."""
        lengths = {m: self._mixture_length(m, threshold) for m in range(1, rounds + 1)}
        if sum(lengths.values()) > _MAX_TERMS:
            raise ValueError("scheme has too many rounds for the witness at this SNR and this k")
        shapes = [m + length for m, length in lengths.items() if length]
        below = whole_gamma_cdfs(max(shapes, default=0), threshold)
        out = []
        for m, length in lengths.items():
            mean = m * self.k
            total = mp.zero
            for j in range(length, 0, -1):  # Horner's rule
                total = total * mean / j + below[m + j - 1]
            out.append(min(total * mp.exp(-mean), 1) if length else mp.one)
        return out

    def _mixture_length(self, m: int, threshold: Any) -> int:
        """How many terms give every digit carried. It is 0 if the answer is 1 to all of them."""
        direct = m * self.k
        # The amplitude exceeds its mean by x with a probability below exp(-x**2).
        if mp.sqrt(threshold) > mp.sqrt(direct + m) + 32:
            return 0
        # From here on, the terms fall at least as fast as Poisson probabilities of this mean.
        peak = min(direct, mp.sqrt(direct * threshold))
        return int(peak + 45 * mp.sqrt(peak)) + 400


@dataclass(frozen=True)
class Rational(Gain):
    """F(s) = p(s) / q(s), with the coefficients as in `MatrixExponential`."""

    p: tuple[Any, ...]
    q: tuple[Any, ...]
    order = 1  # the series may begin with zeros

    def series(self, terms: int) -> Series:
        return self.times(one(terms))

    def sum_cdfs(self, threshold: Any, rounds: int) -> Series:
        def transforms(terms: int) -> Iterator[Transform]:
            series = one(terms)
            for m in range(1, rounds + 1):
                series = self.times(series)
                yield Transform(m, series)

        return cdfs(transforms, threshold)

    def as_rational(self) -> "Rational":
        return self

    def times(self, series: Series) -> Series:
        """A series in 1 / s, times s * F(s), by long division. That beats a product of series."""
        degree = len(self.q)
        padded = [*self.p, *[0] * degree][:degree]
        # Scaled so that F(0) is 1 to every digit.
        numerator = [mp.mpf(c) * self.q[0] / self.p[0] for c in reversed(padded)]
        denominator = [mp.mpf(c) for c in reversed(self.q)]
        quotient = [mp.zero] * degree
        for value in product(series, numerator):
            latest_first = quotient[: -degree - 1 : -1]
            quotient.append(value - mp.fdot(denominator, latest_first))
        return quotient[degree:]

    def in_units_of(self, unit: Any) -> "Rational":
        """The law of the gain divided by `unit`."""
        degree = len(self.q)
        p = tuple(c * unit ** (degree - j) for j, c in enumerate(self.p))
        q = tuple(c * unit ** (degree - j) for j, c in enumerate(self.q))
        return Rational(p, q)


class ReceivedSnr(NamedTuple):
    """The received SNR is scale * gain, and a slot carries code_rate * log2(1 + that)."""

    scale: Any
    gain: Gain
    code_rate: float = 1


@singledispatch
def received_snr(channel: Channel) -> ReceivedSnr:
    """The law of one slot, written from the channel's public parameters."""
    raise no_rule("ecpaper.exact", channel)


@received_snr.register
def _rayleigh(channel: Rayleigh) -> ReceivedSnr:
    return ReceivedSnr(from_db(channel.snr_db), Gamma(1))


@received_snr.register
def _nakagami(channel: Nakagami) -> ReceivedSnr:
    m = mp.mpf(channel.m)
    return ReceivedSnr(from_db(channel.snr_db) / m, Gamma(m))


@received_snr.register
def _rician(channel: Rician) -> ReceivedSnr:
    k = mp.mpf(channel.k)
    return ReceivedSnr(from_db(channel.snr_db) / (k + 1), Rice(k) if k else Gamma(1))


@received_snr.register
def _ostbc(channel: Ostbc) -> ReceivedSnr:
    scale = from_db(channel.snr_db) / mp.fprod([channel.code_rate, channel.tx, channel.m])
    diversity = mp.fprod([channel.tx, channel.rx, channel.m])
    return ReceivedSnr(scale, Gamma(diversity), channel.code_rate)


@received_snr.register
def _matrix_exponential(channel: MatrixExponential) -> ReceivedSnr:
    return ReceivedSnr(from_db(channel.snr_db), Rational(channel.p, channel.q))


def from_db(decibels: Any) -> Any:
    return 10 ** (mp.mpf(decibels) / 10)


def gamma_cdf(shape: Any, x: Any) -> Any:
    """The regularised lower incomplete gamma function, by Kummer's series."""
    if x > 10 * shape + 2000:  # 1 to every digit carried
        return mp.one
    series = mp.hyp1f1(1, shape + 1, x, maxterms=10**6, force_series=True)
    return min(x**shape * mp.exp(-x) * mp.rgamma(shape + 1) * series, 1)


def whole_gamma_cdfs(last: int, x: Any) -> Series:
    """`gamma_cdf` for the shapes 0, 1, ..., `last`. Each step down adds a Poisson probability."""
    values = [gamma_cdf(last, x)]
    poisson = x**last * mp.exp(-x) * mp.rgamma(last + 1)
    for shape in range(last, 0, -1):
        poisson = poisson * shape / x
        values.append(min(values[-1] + poisson, 1))
    return values[::-1]
