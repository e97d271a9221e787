"""The template's check catches a wrong table, and raises no false alarm at other values."""

import pytest
from running import FIXED, edited, faults

pytestmark = pytest.mark.slow
CHAPTER = "outlook/own-scheme"


def test_other_values_raise_no_alarm():
    seen = edited(CHAPTER, {"powers": [2, 0.5, 8], "R": 1, "theta": 5}, skip=FIXED)
    assert seen.failure is None and not faults(seen.names["fig"])
    assert "2, 0.5, 8" in seen.captions["own-scheme"]


@pytest.mark.parametrize(
    "right, wrong",
    [
        ("1 / np.array(powers)", "np.full(len(powers), 1 / np.mean(powers))"),
        ("transitions[M - 1, 0, 0, 0]", "transitions[0, 0, 0, 0]"),
    ],
)
def test_a_wrong_table_is_caught(right, wrong):
    seen = edited(CHAPTER, code={right: wrong}, skip=FIXED)
    assert "the rules, played is" in str(seen.failure)
