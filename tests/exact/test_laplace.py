"""The mpmath witness, beside a user's own threads and precision."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
from scipy import special

import ecpaper as ec
from ecpaper import exact
from ecpaper.exact._series import mp

PAIRS = [
    (lambda s: 1 / (s * (1 + s)), lambda t: -math.expm1(-t)),
    (lambda s: 1 / (s * s + 4), lambda t: math.sin(2 * t) / 2),
    (lambda s: (1 + s) ** -40.5 / s, lambda t: special.gammainc(40.5, t)),
    (lambda s: mpmath.exp(-6 * mpmath.sqrt(s)) / s, lambda t: math.erfc(3 / math.sqrt(t))),
    (lambda s: 1 / (s * mpmath.sqrt(1 + s)), lambda t: math.erf(math.sqrt(t))),
]


def in_threads(function, items):
    """With switches so frequent that a race would show."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(function, items))
    finally:
        sys.setswitchinterval(usual)


@pytest.mark.parametrize("digits", [5, 15, 30])
def test_threads_get_right_answers_and_leave_the_precision(digits):
    cases = [(*pair, t) for t in (0.3, 12) for pair in PAIRS]
    with mpmath.workdps(digits):
        values = in_threads(lambda case: exact.invert_laplace(case[0], case[2]), cases)
        assert mpmath.mp.dps == digits
    assert values == pytest.approx([f(t) for _, f, t in cases], rel=1e-12, abs=0)


def test_plain_arithmetic_never_touches_the_precision():
    seen = set()
    exact.invert_laplace(lambda s: seen.add(mpmath.mp.prec) or 1 / (1 + s), 1.5)
    assert seen == {mpmath.mp.prec}


def test_capacities_in_threads():
    links = [ec.Harq(ec.Nakagami(snr_db, 1.5), 2, limit=3) for snr_db in range(8)]
    assert in_threads(exact.throughput, links) == pytest.approx([x.throughput() for x in links])
    assert mp.dps == 400
