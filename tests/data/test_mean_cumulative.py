"""The mean cumulative function, against Lawless and Nadeau's sums written out in full."""

import numpy as np
import pandas as pd
import pytest
from histories import fleet

import bayescensor as bc


@pytest.mark.parametrize("seed", range(4))
def test_with_ties_late_starts_and_gaps(seed):
    rows = fleet(seed, 15).assign(start=lambda x: np.ceil(x["start"]), stop=lambda x: np.ceil(x["stop"]))
    rows = rows[(rows["event"] == 1) | ((rows["stop"] > rows["start"]) & (np.arange(len(rows)) % 4 > 0))]
    rows = rows[(rows["stop"] > rows["start"]) | (rows["start"] == rows["stop"].shift())]
    table = bc.mean_cumulative(bc.read(rows, id="id", entry="start", time="stop", repairs="ages", ignore="load"))

    ages, units = table.index.to_numpy(), [own for _, own in rows.groupby("id")]
    watched = np.array(
        [((x[["start"]].to_numpy() < ages) & (ages <= x[["stop"]].to_numpy())).any(axis=0) for x in units]
    )
    failures = np.array([x["event"].to_numpy() @ (x[["stop"]].to_numpy() == ages) for x in units])
    mean = failures.sum(axis=0) / watched.sum(axis=0)
    residuals = (watched * (failures - mean) / watched.sum(axis=0)).cumsum(axis=1)
    assert failures.max() > 1
    np.testing.assert_allclose(table["estimate"], mean.cumsum())
    np.testing.assert_allclose(table["se"], np.sqrt((residuals**2).sum(axis=0)), atol=1e-9)


def test_counts_at_shared_inspections_are_a_sample_mean():
    counts = np.random.default_rng(0).poisson(2, (9, 4))
    rows = pd.DataFrame({"id": np.repeat(range(9), 4), "time": np.tile([5, 10, 20, 30], 9), "failures": counts.ravel()})
    table, totals = bc.mean_cumulative(bc.read(rows, id="id", repairs="ages", timing="interval")), counts.cumsum(axis=1)
    np.testing.assert_allclose(table[["estimate", "se"]].T, [totals.mean(axis=0), totals.std(axis=0) / 3])


def test_one_system_is_poisson_and_lives_are_refused():
    table = bc.mean_cumulative(bc.read(pd.DataFrame({"time": [3, 5, 9, 20]}), repairs="ages"))
    np.testing.assert_allclose(table["se"] ** 2, [1, 2, 3, 4])
    with pytest.raises(bc.NoEstimateError, match="kaplan_meier"):
        bc.mean_cumulative(bc.Lifetimes.complete([1, 2]))


def test_kaplan_meier_of_systems_is_that_of_their_first_failures():
    rows = fleet(5, 20, changes=0, scale=90)
    first = rows.groupby("id").first()
    found = bc.kaplan_meier(bc.read(rows[["id", "stop", "event"]], id="id", time="stop", repairs="ages"))
    np.testing.assert_allclose(
        found.survival, bc.kaplan_meier(bc.Lifetimes.right_censored(first["stop"], first["event"])).survival
    )
