"""Findings and refusals carry their remedy as data, so that nothing has to read their English."""

import ast
import pickle
from pathlib import Path

import pytest
from cases import FLUID, TWO_HUMPS

import bayescensor as bc

SOURCES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in Path(bc.__file__).parent.rglob("*.py")}
NOTHING_TO_DO = {"no_expectation", "checkpoint_restarted"}  # they say what has been done already


def calls(name):
    found = (node for tree in SOURCES.values() for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [node for node in found if ast.unparse(node.func) == name]


def test_every_warning_is_made_with_a_remedy():
    bare = [call for call in calls("Diagnostic") if "'warning'" in ast.unparse(call) or "'error'" in ast.unparse(call)]
    assert {ast.literal_eval(call.args[0]) for call in bare} == NOTHING_TO_DO


@pytest.mark.parametrize("name", ["NoEstimateError", "UnsuitableMethodError"])
def test_every_refusal_is_made_with_a_remedy(name):
    assert calls(name)
    assert [ast.unparse(call) for call in calls(name) if len(call.args) < 3 and not call.keywords] == []


def test_only_its_own_constructor_sets_a_frozen_field():
    functions = [x for tree in SOURCES.values() for x in ast.walk(tree) if isinstance(x, ast.FunctionDef)]
    assert {x.name for x in functions if "__setattr__" in ast.unparse(x)} == {"settle"}
    assert {x.name for x in functions if "settle(self" in ast.unparse(x)} <= {"__init__", "__post_init__"}


def test_a_message_ends_with_its_remedy():
    results = [
        bc.compare(FLUID, "weibull", methods=["lindley", "quadrature"]),
        bc.average(TWO_HUMPS, ["weibull", "gamma"]),
    ]
    warned = [found for result in results for found in result.diagnostics if found.severity != "info"]
    assert {"lindley_unreliable", "poor_fit"} <= {found.code for found in warned}
    assert all(found.remedy and found.message.endswith(f" {found.remedy}") for found in warned)
    assert next(found.remedy for found in warned if found.code == "poor_fit") in results[1].verdict


@pytest.mark.parametrize(("method", "instead"), [("mle", "a Bayesian method"), ("lindley", '"quadrature" or "mcmc"')])
def test_a_refusal_has_a_cause_and_a_remedy(method, instead):
    with pytest.raises(bc.NoEstimateError) as caught:
        bc.fit(bc.Lifetimes.right_censored([5], [0], [9]), "weibull", method)
    for refusal in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert refusal.code == "no_failures" and str(refusal) == f"{refusal.cause} {refusal.remedy}"
        assert refusal.remedy == f"Test on, or use {instead} with a proper prior."
