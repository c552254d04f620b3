"""The three-parameter Weibull: no unit fails before a threshold. The data are simulated."""

import bayescensor as bc

truth = {"shape": 2.2, "scale": 150, "threshold": 400}
data = bc.ProgressiveType2("0*199,40").simulate("shifted(weibull)", truth, seed=1)

print(bc.compare(data, "weibull", methods=["quadrature"]).verdict)
print(bc.compare(data, bc.Shifted("weibull"), methods=["mle", "max_spacing", "lindley", "quadrature"]))
bc.plots.probability_paper({name: bc.fit(data, name, "mle") for name in ("shifted(weibull)", "weibull")})
