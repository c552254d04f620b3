"""Machine code for a formula and its gradient, against NumPy and finite differences."""

import numpy as np
import pytest
from scipy import optimize, special

from bayescensor.estimators.sampling.samplers import Settings, with_nutpie
from bayescensor.numerics.native.kernel import Code, Kernel, compiled
from bayescensor.numerics.native.llvm import MOST_LINES, module_text
from bayescensor.numerics.native.symbols import Program, Unsupported, apply, choose

ROWS = np.random.default_rng(1).uniform(0.2, 0.9, (7, 1))


def kernel_of(of_row, outer=lambda a, b: a * b):
    program = Program()
    point = [program.make("point", index) for index in range(2)]
    row = of_row(*point, program.make("column", 0, loop=0))
    return Kernel(Code(compiled(module_text(program, point, outer(*point), [row], [1]))), np.empty(0), [ROWS])


@pytest.mark.parametrize("name", ["exp", "log", "log1p", "expm1", "sqrt", "gammaln", "erfc", "erfcinv"])
def test_each_function_and_its_gradient(name):
    def wanted(point):
        function = getattr(np, name, None) or getattr(special, name)
        return point.prod() + (function(point[0] * ROWS) / point[1] - ROWS ** point[0]).sum()

    point = np.array([0.8, 1.7])
    *gradient, value = kernel_of(lambda a, b, x: apply(name, a * x) / b - apply("pow", x, a))(point)
    assert value == pytest.approx(wanted(point), rel=1e-13)
    assert gradient == pytest.approx(optimize.approx_fprime(point, wanted), rel=1e-5)


def test_a_branch_that_is_not_taken_may_overflow():
    kernel = kernel_of(lambda a, b, x: choose(apply("less", a, 0), apply("exp", apply("exp", a * x)), b * x))
    assert kernel(np.array([1e4, 2.0])) == pytest.approx([2, 1e4 + ROWS.sum(), 2e4 + 2 * ROWS.sum()])


def test_a_term_that_is_the_same_for_every_row_counts_for_each():
    assert kernel_of(lambda a, b, x: 3 * a + x, lambda a, b: 0.0)(np.ones(2)) == pytest.approx([21, 0, 21 + ROWS.sum()])


def test_a_choice_in_a_loop_may_be_made_outside_it():
    kernel = kernel_of(lambda a, b, x: choose(apply("less", a, b), a * x, b * x))
    assert kernel(np.array([3.0, 2.0])) == pytest.approx([2, 3 + ROWS.sum(), 6 + 2 * ROWS.sum()])


def long_formula(a, b, x, steps):
    for _ in range(steps):
        x = choose(apply("less", x, b), apply("log1p", a * x), x / 2)
    return x


def test_the_longest_formula_fits_the_stack_of_a_samplers_thread_and_a_longer_one_is_refused():
    def lines(steps):
        program = Program()
        point = [program.make("point", index) for index in range(2)]
        row = long_formula(*point, program.make("column", 0, loop=0), steps)
        return module_text(program, point, 0.0, [row], [1]).count("\n")

    steps = int(0.98 * MOST_LINES / ((lines(200) - lines(100)) / 100))
    kernel = kernel_of(
        lambda a, b, x: 1e-3 * long_formula(1.0 + a * a / 99, b + 99, x, steps), lambda a, b: -(a * a + b * b) / 2
    )
    draws, _ = with_nutpie(kernel, Settings(2, 60, 30, 1, 0.8, 1), lambda _: None)
    assert draws.std() == pytest.approx(1, abs=0.35)
    with pytest.raises(Unsupported, match="stack"):
        lines(int(1.05 * steps))
