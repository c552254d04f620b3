import pickle
from math import inf, nan

import numpy as np
import pytest

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError


def rows(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True))


def test_unsorted_progressive_rows_keep_their_removals():
    data = Lifetimes.progressive([3, 1, 2], [5, 2, 0])
    assert rows(data) == [(1, 1, 1), (1, inf, 2), (2, 2, 1), (3, 3, 1), (3, inf, 5)]
    assert data.scheme.details == {"removed": (2, 0, 5)}
    assert (data.units, data.failures, data.censored) == (10, 3, 7)


def test_each_group_has_its_own_inspections():
    data = Lifetimes.inspections([4, 3, 2], [1, 2, 3], [4, 5, 0], covariates={"lot": ["a", "b", "a"]})
    assert rows(data) == [(0, 2, 3), (2, 4, 1), (4, inf, 4), (0, 3, 2), (3, inf, 5)]
    assert data.covariates["lot"].tolist() == list("aaabb")


def test_kinds_and_empty_rows():
    data = Lifetimes.intervals([1, 2, 0, 3, 9], [1, inf, 4, 5, 9], [1, 2, 3, 4, 0])
    assert {kind: data.counts[mask].tolist() for kind, mask in data.kinds().items()} == {
        "exact": [1],
        "right": [2],
        "left": [3],
        "interval": [4],
    }


def test_a_late_entrant_was_working_when_it_entered():
    assert rows(Lifetimes.intervals([0], [5], entry=[2])) == [(2, 5, 1)]
    assert Lifetimes.complete([1], entry=[0]).entry is None


def test_the_callers_arrays_are_neither_shared_nor_frozen():
    times = np.array([1.0, 2.0])
    data = Lifetimes.complete(times, covariates={"x": times})
    times[0] = 9
    assert data.lower[0] == data.covariates["x"][0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 9


def test_covariates_are_numbers_or_levels():
    columns = {"dose": np.array([1, 2.5], dtype=object), "coating": ["None", "zinc"]}
    data = Lifetimes.complete([1, 2], covariates=columns)
    assert data.covariates["dose"].tolist() == [1, 2.5] and data.covariates["coating"].tolist() == ["None", "zinc"]


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: Lifetimes.complete([1, -2]), 'row 2, column "time": -2 is negative'),
        (lambda: Lifetimes.complete([1, nan]), "row 2.*missing"),
        (lambda: Lifetimes.complete([inf]), "infinite"),
        (lambda: Lifetimes.complete([0]), "time 0"),
        (lambda: Lifetimes.complete([1, "x"]), "row 2.*not a number"),
        (lambda: Lifetimes.complete([]), "0 rows"),
        (lambda: Lifetimes.complete([[1, 2]]), "flat list"),
        (lambda: Lifetimes.complete(np.ma.array([1, 2], mask=[0, 1])), "row 2.*missing"),
        (lambda: Lifetimes.complete([1, 2], covariates={"x": ["a", None]}), 'row 2, column "x"'),
        (lambda: Lifetimes.complete([1, 2], covariates={"x": ["a", nan]}), 'row 2, column "x"'),
        (lambda: Lifetimes.right_censored([1, 2], [1]), "1 values for 2 rows"),
        (lambda: Lifetimes.right_censored([1], [2]), "neither 0 nor 1"),
        (lambda: Lifetimes.right_censored([1], [1], [0]), "no units"),
        (lambda: Lifetimes.right_censored([1, 2], [1, 1], [1e308, 1e308]), "row 1.*limit"),
        (lambda: Lifetimes.right_censored([1, 2], [1, 1], [9e14, 9e14]), "total"),
        (lambda: Lifetimes.intervals([2], [1]), "below the lower end"),
        (lambda: Lifetimes.progressive([5, 1], [0, 0], entry=[6, 0]), 'row 1, column "entry"'),
        (lambda: Lifetimes.inspections([1, 1], [1, 1], [0, 0]), "twice"),
    ],
)
def test_bad_values_name_the_row_and_the_rule(build, message):
    with pytest.raises(DataError, match=message) as caught:
        build()
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)  # as it returns from a worker
