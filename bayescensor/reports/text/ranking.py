"""How rankings, tests of fit and nonparametric estimates are shown."""

import math

import numpy as np

from bayescensor.checks.goodness import GoodnessOfFit
from bayescensor.comparison.rank import CRITERIA, Ranking
from bayescensor.data.nonparametric import SurvivalCurve
from bayescensor.quoting import number
from bayescensor.reports.text.tables import Summary, Table

_MOST_STEPS = 40
_STATISTICS = {
    "ks": "Kolmogorov-Smirnov",
    "cvm": "Cramér-von Mises",
    "ad": "Anderson-Darling",
    "life_table_ks": "Distance from the life table",
    "chi_square": "Chi-square",
    "log_likelihood": "Log-likelihood",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
}
_CAUSES = {
    "boundary": "no maximum",
    "flat": "flat likelihood",
    "no_criterion": "criterion not finite",
    "unsuitable_method": "unsuitable",
}


def _decimals(value: float, places: int = 2) -> str:
    return f"{value:,.{places}f}" if math.isfinite(value) else number(value)


def _p(value: float) -> str:
    return _decimals(value, 3) if not value < 0.001 else f"{value:.0e}"


def _cell(name: str, value: float) -> str:
    if name in ("ks", "cvm", "ad", "life_table_ks"):
        return number(value, 3)
    return (
        _p(value) if name.startswith("p_") and name != "p_loo" else _decimals(value, 0 if name == "parameters" else 2)
    )


def ranking_table(ranking: Ranking) -> Table:
    """The families in order, with the leaders marked."""
    rows, titles = ranking.rows(), {"parameters": "k"}
    if ranking.by == "loo":
        titles |= {"elpd": "elpd", "p_loo": "p_loo", "delta": "Behind", "delta_se": "± se"}
    else:
        titles |= {
            "log_likelihood": "Log-lik.",
            ranking.by: CRITERIA[ranking.by],
            "delta": "Behind",
            "weight": "Weight",
        }
        titles |= {"ks": "KS", "ad": "AD"}
    titles = {name: title for name, title in (titles | {"p_ks": "p (KS)", "p_ad": "p (AD)"}).items() if name in rows[0]}
    notes = [
        "" if row["status"] == "ok" else _CAUSES.get(row["status"], row["status"].replace("_", " ")) for row in rows
    ]
    cells = [[row["family"], *(_cell(name, row[name]) for name in titles)] for row in rows]
    if not any(notes):
        return Table(["Family", *titles.values()], cells, marked=range(len(ranking.leaders)))
    cells = [[*row, note] for row, note in zip(cells, notes, strict=True)]
    return Table(["Family", *titles.values(), "Not ranked"], cells, (0, len(titles) + 1), range(len(ranking.leaders)))


def goodness_table(goodness: GoodnessOfFit) -> Table:
    """Each statistic, with its p-value if it has one."""
    values, p_values, rows = goodness.statistics, goodness.p_values, []
    for name, title in _STATISTICS.items():
        if name in values:
            title += f" ({values['chi_square_df']:.0f} df)" if name == "chi_square" else ""
            p = _p(p_values[name]) if name in p_values else ""
            rows.append([title, _cell(name, values[name]), p][: 3 if p_values else 2])
    return Table(["Statistic", "Value", "p-value"][: len(rows[0])], rows)


def ranking_summary(ranking: Ranking) -> Summary:
    sharing: dict[str, list[str]] = {}
    for row in ranking.standings:
        if row.refusal:
            sharing.setdefault(str(row.refusal), []).append(row.family.name)
    reasons = [f"{', '.join(names)}: {reason}" for reason, names in sharing.items() if ranking.leaders]
    title = f"Families by {CRITERIA[ranking.by]}: {ranking.data.describe()}"
    seed = [] if ranking.seed is None else [f"Seed {ranking.seed}."]
    return title, [ranking_table(ranking), ranking.verdict, *ranking.diagnostics, *reasons, *seed]


def goodness_summary(goodness: GoodnessOfFit) -> Summary:
    source = f"The p-values are from {goodness.resamples:,} resamples, each fitted again (seed {goodness.seed})."
    title = f"Goodness of fit of {goodness.fit.family}: {goodness.fit.data.describe()}"
    return title, [goodness_table(goodness), *[source] * ("ks" in goodness.p_values), *goodness.diagnostics]


def curve_summary(curve: SurvivalCurve) -> Summary:
    title, steps = f"{curve.method} estimate of survival", len(curve.time)
    if not steps:
        return title, [f"No unit failed, so survival is 1 until {number(curve.until)}.", *curve.diagnostics]
    columns = {"From": curve.start} if (curve.start < curve.time).any() else {}
    columns |= {"To" if columns else "Time": curve.time}
    counted = {"At risk": curve.at_risk, "Failures": curve.failures} if np.isfinite(curve.at_risk).all() else {}
    columns |= counted | {"Survival": curve.survival}
    if counted:
        columns |= dict(zip(("se", "95% lower", "95% upper"), (curve.se, *curve.interval()), strict=True))
    shown = np.linspace(0, steps - 1, min(steps, _MOST_STEPS)).round().astype(int).tolist()
    rows = [[f"{x[i]:,.15g}" if name in counted else number(x[i]) for name, x in columns.items()] for i in shown]
    more = [f"These are {_MOST_STEPS} of {steps:,} steps. The attribute table has them all."] * (steps > _MOST_STEPS)
    return title, [Table(list(columns), rows, left=()), *more, *curve.diagnostics]
