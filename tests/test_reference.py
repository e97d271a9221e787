"""Values computed apart from this project: by a separate program of ours, and by others' solvers.

book/reference/accuracy.ipynb says how each was made.
"""

import json
from collections import Counter
from fractions import Fraction
from functools import reduce
from pathlib import Path

import pytest

import ecpaper as ec
from ecpaper import exact

CASES = json.loads((Path(__file__).parent / "reference-values.json").read_text())
PAGE = Path(__file__).parents[1] / "book/reference/accuracy.ipynb"
TOLERANCE = {"incremental": 1e-7, "best-rate": 1e-8, "delay-modes": 1e-7, "delay-discard": 1e-7}


def build(spec, **more):
    if isinstance(spec, list):
        return [build(item) for item in spec]
    if not isinstance(spec, dict):
        return spec
    arguments = {key: build(value) for key, value in spec.items() if key != "kind"}
    return reduce(getattr, spec["kind"].split("."), ec)(**arguments, **more)


def answer(case):
    ask = dict(case["ask"])
    call = ask.pop("call", None)
    if call == "best_rate":
        return ec.best_rate(lambda rate: build(case["scheme"], rate=rate), **ask)[1]
    scheme = build(case["scheme"])
    if call == "delay_violation":
        return ec.delay_violation(scheme, **{**ask, "period": Fraction(ask["period"])})
    if "theta" in ask or "psi" in ask:
        return scheme.effective_capacity(**ask)
    return scheme.throughput(**ask)


@pytest.mark.filterwarnings("ignore:.*always busy")  # the reference values assume that too
@pytest.mark.parametrize("case", CASES, ids=[case["family"] for case in CASES])
def test_reference_value(case):
    value = answer(case)
    assert type(value) is float
    assert value == pytest.approx(case["value"], rel=TOLERANCE.get(case["family"], 1e-9), abs=0)


@pytest.mark.slow
def test_the_witness_recomputes_the_reference_values(capsys):
    recomputed, left_out = 0, Counter()
    for case in CASES:
        ask = case["ask"]
        if "call" in ask:  # `exact` has no queue, and no search for the best rate
            left_out[case["family"]] += 1
            continue
        witness = exact.effective_capacity if ask.keys() & {"theta", "psi"} else exact.throughput
        value = witness(build(case["scheme"]), **ask)
        assert value == pytest.approx(case["value"], rel=1e-12, abs=0), case
        recomputed += 1

    families = ", ".join(f"{count} {family}" for family, count in left_out.items())
    report = (
        f"ecpaper.exact recomputed {recomputed} of {len(CASES)} reference values, "
        f"to a relative 1e-12.\nNot covered: {families}."
    )
    with capsys.disabled():
        print(f"\n{report}")
    page = json.loads(PAGE.read_text(encoding="utf-8"))
    assert any(report in "".join(cell["source"]) for cell in page["cells"]), "the page quotes this"


def test_on_off_capacity_agrees_with_the_disco_toolbox():
    link = ec.GilbertElliottArq(ec.Erasure(0), ec.Erasure(1), 0.1, 0.3, rate=1)
    assert link.effective_capacity(0.5) == pytest.approx(0.5013092317659553, rel=1e-9, abs=0)


def test_harq_queue_agrees_with_butools():
    link = ec.Harq(ec.Rayleigh(snr_db=10), rate=4, limit=2)
    late = ec.delay_violation(link, delay=20, period=4)
    assert late == pytest.approx(0.024923844358652865, rel=1e-9, abs=0)


def test_gilbert_elliott_queue_agrees_with_storm():
    link = ec.GilbertElliottArq(ec.Erasure(0.05), ec.Erasure(0.7), 0.1, 0.3, rate=1)
    late = ec.delay_violation(link, delay=20, period=3)
    assert late == pytest.approx(1.4890680877142447e-6, rel=1e-9, abs=0)
