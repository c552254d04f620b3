import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayescensor.data.notation import format_removals, parse_removals
from bayescensor.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)


@pytest.mark.parametrize(
    "plan", ["0*3,10", " (0 * 2, 0, 10) ", "0 0 0 10", "0×3;10*1", [0, 0, 0, 10], np.r_[0.0, 0, 0, 10]]
)
def test_spellings(plan):
    assert parse_removals(plan) == (0, 0, 0, 10)
    assert format_removals(plan) == "0*3,10"


def test_the_reversed_order_gets_a_suggestion():
    with pytest.raises(InputError, match=r'Did you mean "0\*9,10"'):
        parse_removals("9*0,10")


@pytest.mark.parametrize(
    "plan", ["", "1,,2", "-1", "1.5", "1*2*3", "0*0", "9" * 5000, [], [1, -1], [0.5], [[1]], 3, None]
)
def test_bad_plans(plan):
    with pytest.raises(InputError, match="plan"):
        parse_removals(plan)


@pytest.mark.parametrize("plan", ["0*99999999999", "0*9000000,1*9000000", "999999999999*9000000", range(10**12)])
def test_a_huge_plan_is_refused_before_it_is_built(plan):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            parse_removals(plan)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@seeded
@given(st.lists(st.integers(0, 3) | st.integers(0, 10**9), min_size=1))
def test_round_trip(removed):
    assert parse_removals(format_removals(removed)) == tuple(removed)


@seeded
@given(st.text("0123*, ;()-.\x1b", max_size=7) | st.text(max_size=5))
def test_any_text(text):
    try:
        removed = parse_removals(text)
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert min(removed) >= 0 and parse_removals(format_removals(removed)) == removed
