"""From a base station's HARQ counters to failure probabilities."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _inputs
from .._numerics import Array

_MAX_COUNT = 10**15  # floats hold every whole number up to here


def failures(rounds: ArrayLike, lost: int | str, confidence: float | None) -> Array:
    """Q_1, ..., Q_M as counted, or their joint upper bounds."""
    sent, lost = _check_counters(rounds, lost)
    packets = sent[0]
    failed = np.append(sent[1:], lost)  # what fails one round is sent in the next
    if confidence is None:
        return failed / packets

    level = _inputs.check_real("confidence", confidence, -math.inf, math.inf)
    _inputs.require(0 < level < 1, "confidence", "be above 0 and below 1", level)
    risk_per_round = (1 - level) / len(sent)
    return _clopper_pearson(failed, packets, risk_per_round)


def _check_counters(rounds: Any, lost: Any) -> tuple[Array, int]:
    """The transmissions in each round, and the packets lost."""
    if isinstance(rounds, str):
        rounds = rounds.split("/")
    sent = _inputs.check_integers("rounds", _parse("rounds", rounds), 0, _MAX_COUNT)
    sent = _inputs.check_list("rounds", sent, 0, _MAX_COUNT, _inputs.MAX_LIMIT, flat=True)
    lost = _inputs.check_integer("lost", _parse("lost", lost), 0, _MAX_COUNT)

    if not sent.any():
        raise ValueError("rounds are all zero, but at least one packet must be sent")
    rises = np.flatnonzero(np.diff(sent) > 0)
    if rises.size:
        m = rises[0]
        rule = "not rise, since only a packet that failed a round is sent in the next"
        raise _inputs.refusal("rounds", rule, sent[m : m + 2].astype(int))
    rule = f"be at most the {sent[-1]:.0f} sent in the last round"
    _inputs.require(lost <= sent[-1], "lost", rule, lost)
    return sent, lost


def _parse(name: str, value: Any) -> Any:
    """Counts that are given as text become numbers. Anything else is left to the usual checks."""
    if isinstance(value, str):
        example = "'32917/5113/1504/560'" if name == "rounds" else "'12'"
        is_digits = bool(re.fullmatch(r"\s*[0-9]{1,30}\s*", value))
        _inputs.require(is_digits, f"{name} as text", f"be like {example}", value)
        return int(value)
    if isinstance(value, list | tuple) or _may_hold_text(value):
        return [_parse(name, item) for item in value]
    return value


def _may_hold_text(array: Any) -> bool:
    if isinstance(array, range):  # numpy would write it out before its length is checked
        return False
    return np.ndim(array) > 0 and np.asarray(array).dtype.kind in "UO"


def _clopper_pearson(failed: Array, total: float, risk: float) -> Array:
    """The Q at which no more than `failed` failures in `total` packets has the probability `risk`.

    This is the upper bound of Clopper and Pearson (1934). It is found by bisection on that
    probability, because scipy's inverse of it, betainccinv, is wrong for some counts.
    """
    passed = np.maximum(total - failed, 1)
    # Positive floats are ordered as their bits are, so 62 halvings end at two neighbours.
    low = np.zeros(len(failed)).view(np.int64)
    high = np.ones(len(failed)).view(np.int64)
    for _ in range(62):
        middle = (low + high) // 2
        so_few_fail = special.betaincc(failed + 1, passed, middle.view(float))
        plausible = so_few_fail > risk
        low = np.where(plausible, middle, low)
        high = np.where(plausible, high, middle)
    return np.where(failed < total, high.view(float), 1)
