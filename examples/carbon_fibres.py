"""Two published analyses of Bader and Priest's carbon-fibre strengths, complete and progressively censored.

Gürünlü Alma and Özar fitted the generalized exponential to the 20 mm fibres, and a companion study fitted Burr III to
the 10 mm fibres. The complete samples give their tables. Their censored samples were drawn at random and so were
these, under the same plans, so those estimates differ from theirs.
"""

from matplotlib import pyplot

import bayescensor as bc

ANALYSES = {
    "carbon_fibre_20mm": ["generalized_exponential", "weibull", "gamma", "lognormal"],
    "carbon_fibre_10mm": ["burr3", "lognormal", "gamma", "weibull", "exponential"],
}

for fibres, families in ANALYSES.items():
    for name in (fibres, f"{fibres}_progressive"):
        data = bc.datasets.load(name)

        # Which family? The p-values allow for the estimated parameters and for the censoring plan.
        ranking = bc.rank(data, families, bootstrap=199, seed=1)
        table = ranking.table[["ks", "cvm", "ad", "aic", "bic", "p_ad"]]
        table.to_csv(f"{name}.csv")
        print(f"\n{name}: {data.describe()}", table.round(4), ranking.verdict, sep="\n")

        # Newton-Raphson and EM climb one likelihood, so from one start they reach one estimate by different paths.
        family = families[0]
        start = {parameter: 0.8 * value for parameter, value in ranking.fits[family].estimates.items()}
        climbs = [bc.fit(data, family, method, start=start) for method in ("mle", "em")]
        for fit in climbs:
            print(f"{family} by {fit.method}; iterations: {len(fit.history) - 1}")
            print(fit.summary(kind="wald").round(4))

        figure = pyplot.figure(figsize=(13, 8), layout="constrained")
        figure.suptitle(name)
        *panels, last = figure.subplots(2, 3).flat
        views = (bc.plots.density, bc.plots.cdf, bc.plots.probability_paper, bc.plots.qq, bc.plots.pp)
        for plot, ax in zip(views, panels, strict=True):
            plot(ranking.fits, ax)
        bc.plots.paths(climbs, last).set_title(family)
        figure.savefig(f"{name}.png")
