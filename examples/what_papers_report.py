"""Entropy, residual life, a system's reliability, E-Bayes estimates and plans compared, on simulated data."""

import bayescensor as bc

truth = {"shape": 1.5, "rate": 0.5}
plan = bc.GeneralizedProgressiveHybrid("1*30", time=2.0, at_least=20)
data = plan.simulate("weibull_rate", truth, seed=1)
strength = bc.fit(data, "weibull_rate", "quadrature")
print(strength.table([bc.ShannonEntropy(), bc.ResidualLife(0.5), bc.RestrictedMean(1.5)]))

loads = plan.simulate("weibull_rate", {"shape": 1.5, "rate": 2.0}, seed=2)
system = bc.stress_strength(strength, bc.fit(loads, "weibull_rate", "quadrature"), needed=2, components=4)
print(system.to_json())

vague = dict.fromkeys(truth, bc.HyperGamma(shape=(0, 1), rate=(0, 2)))
print(bc.e_bayes(data, "weibull_rate", vague, losses=["linex(1)"]))

for rival in (bc.ProgressiveType2("1*30"), plan, bc.ImprovedAdaptiveProgressive("1*30", time=1.0, stop_at=2.0)):
    information = rival.information("weibull_rate", truth)
    print(
        f"{rival}: duration {rival.duration('weibull_rate', truth):.2f}, information on the shape"
        f" {information[0, 0]:.1f}"
    )
bc.plots.survival(strength)
