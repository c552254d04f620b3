"""The convergence measures against ArviZ's."""

import numpy as np
import pytest

from bayescensor.machine.caches import load_arviz
from bayescensor.numerics.chains import convergence, mcse


def autoregression(memory, shape, seed=1):
    noise = np.random.default_rng(seed).normal(size=shape)
    for step in range(1, shape[-1]):
        noise[..., step] += memory * noise[..., step - 1]
    return noise


CHAINS = {
    "independent": autoregression(0.0, (4, 500)),
    "antithetic": autoregression(-0.5, (4, 500)),
    "sticky": autoregression(0.97, (3, 401)),
    "tied": autoregression(0.3, (4, 300)).round(1),
    "apart": autoregression(0.2, (4, 200)) + np.arange(4)[:, None],
    "skewed": np.exp(2 * autoregression(0.5, (2, 600))),
}


@pytest.mark.parametrize("name", CHAINS)
def test_each_measure_is_arviz_s(name):
    load_arviz()
    import arviz as az

    draws, found = CHAINS[name], convergence(CHAINS[name][None])
    assert found["r_hat"][0] == pytest.approx(float(az.rhat(draws)), rel=1e-6)
    assert found["ess_bulk"][0] == pytest.approx(float(az.ess(draws, method="bulk")), rel=1e-6)
    assert found["ess_tail"][0] == pytest.approx(float(az.ess(draws, method="tail", prob=(0.05, 0.95))), rel=0.01)
    assert mcse(draws) == pytest.approx(np.asarray(az.mcse(draws)).item(), rel=1e-3)


def test_a_batch_gives_what_each_member_does():
    batch = np.array([autoregression(memory, (4, 300)) for memory in (0.0, 0.6, 0.98)])
    for code, values in convergence(batch).items():
        assert values == pytest.approx([convergence(one[None])[code][0] for one in batch])
