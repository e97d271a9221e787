"""What `ecpaper trace` says of a trace: the rate to use, a table of replays, and warnings."""

from dataclasses import dataclass

import numpy as np

from ..channels import MarkovChannel
from . import sizing
from .sizing import Target

_FEWEST_SLOTS = 20
_FEWEST_FAILURES = 10
_BLOCKS = 10  # in each half of the trace


@dataclass(frozen=True)
class _Row:
    """A rate, or 0 for none, and the fraction of packets that are late in its replay."""

    name: str
    rate: float
    late: float

    def __str__(self) -> str:
        if not self.rate:
            return f"{self.name:27}{'none':>14}"
        return f"{self.name:27}{self.rate:#14.3g}{self.late:21.2%}"


def summary(failed: np.ndarray) -> str:
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False))
    bursts = edges[1::2] - edges[::2]
    failures = f"{failed.sum():,} failures ({failed.mean():.1%})"
    return f"{len(failed):,} slots, {failures}, longest burst {bursts.max(initial=0):,}."


def check_length(failed: np.ndarray, target: Target) -> None:
    if len(failed) < _FEWEST_SLOTS:
        raise ValueError(
            f"a test needs {max(2 * target.deadline, _FEWEST_SLOTS):,} slots; record more"
        )
    if len(failed) < 2 * target.deadline:
        needed = f"{2 * target.deadline:,} slots"
        raise ValueError(f"a test needs {needed}; record more, or shorten `deadline`")


def advice(failed: np.ndarray, model: MarkovChannel, target: Target) -> list[str]:
    """The lines on the rate to use, and on how it and its rivals do in a replay."""
    first_half, second_half = np.array_split(failed, 2)
    rates = sizing.Rates.of(failed, model, target)
    from_first_half = sizing.model_rate(sizing.fit(first_half), target)

    def row(name: str, rate: float, trace: np.ndarray) -> _Row:
        return _Row(name, rate, sizing.late_fraction(trace, rate, target) if rate else 0)

    held_out = row("first half, on the second", from_first_half, second_half)
    rows = [
        row("with the margin", sizing.with_margin(rates.bare), failed),
        row("independent losses", rates.independent, failed),
        row("fitted model", rates.fitted, failed),
        held_out,
    ]
    warnings = _warnings(failed, held_out, target)
    if rates.rests_on_replay:
        warnings.insert(0, "this rate rests on the replay alone; the model expects longer bursts")
    return [
        *_verdict(failed, rates.bare, rows, target),
        f"{'packets a slot':>41}   late in the replay",
        *map(str, rows),
        *(f"Warning: {warning}." for warning in warnings),
    ]


def _verdict(failed: np.ndarray, bare: float, rows: list[_Row], target: Target) -> list[str]:
    if bare:
        return [
            f"Use {sizing.with_margin(bare):g} packets a slot.",
            f"That is {sizing.MARGIN} times the bare rate of {bare:g}, which has no margin.",
        ]
    if failed.all():
        return ["No rate meets the target: every slot failed. Check the link, and the lines above."]
    if any(row.rate and row.late <= target.violation for row in rows):
        return ["No rate has a margin on the whole trace. Try a longer deadline."]
    return ["No rate meets the target on this trace. Try a longer deadline."]


def _warnings(failed: np.ndarray, held_out: _Row, target: Target) -> list[str]:
    warnings = []
    if _halves_differ(failed) or held_out.late > 5 * target.violation:
        warnings.append("the halves differ. The link changed, or the trace is too short")
    # An event that n independent trials do not show may still have the probability 3 / n.
    rarest = 3 * target.deadline / len(failed)
    if target.violation < rarest:
        below = f"a target below about {rarest:.2g}" if rarest < 1 else "any target"
        warnings.append(f"this trace cannot vouch for {below}")
    if failed.sum() < _FEWEST_FAILURES:
        warnings.append("under ten failures are too few to show whether they cluster")
    return warnings


def _halves_differ(failed: np.ndarray) -> bool:
    """Whether the halves' failure rates are over three standard errors apart."""
    block_means = [block.mean() for block in np.array_split(failed, 2 * _BLOCKS)]
    first, second = np.reshape(block_means, (2, _BLOCKS))
    standard_error = np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / _BLOCKS)
    return bool(abs(first.mean() - second.mean()) > 3 * standard_error)
