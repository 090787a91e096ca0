import mpmath as mp
import numpy as np
import pytest

from fhtstudy.model.errors import InputError
from fhtstudy.theory.line.green import greens_function, greens_regular_part, kernel
from tests.methods import oracle

ORDERS = [1e-15, 1e-3, 0.3, 0.375, 0.5 - 1e-12, 0.5, 0.5 + 1e-12, 0.62, 0.8, 1 - 1e-15, 1]
X = [1e-200, 1e-9, 0.01, -0.4, 0.999, 1.0, 1.3, -7.5]


@pytest.mark.parametrize("s", ORDERS)
def test_greens_function_matches_hurwitz_zeta(s):
    expected = [float(oracle.green(abs(x), s)) for x in X]
    assert greens_function(X, s) == pytest.approx(expected, rel=2e-13, abs=2e-15)


@pytest.mark.parametrize("s", [0.3, 0.5, 0.75])
def test_greens_function_is_the_papers_fourier_series(s):
    expected = -mp.clcos(2 * mp.mpf(s), mp.pi * 0.25) / mp.pi ** (2 * s)
    assert greens_function(0.25, s) == pytest.approx(float(mp.re(expected)), rel=1e-13)


@pytest.mark.parametrize("s", [0.1, 0.4, 0.5, 0.62, 0.7, 0.9, 0.999])
def test_the_constant_and_its_remainder_leave_the_rounded_kernel_no_mean(s):
    g = kernel(s)
    power = mp.mpf(g.scale if g.paired else g.scale / g.z) / (2 * s)
    images = sum(mp.mpf(c) / (2 * k + 3) for k, c in enumerate(g.series))
    assert abs(power + images + g.constant + g.constant_remainder) < 2e-18


@pytest.mark.parametrize("sign", [1, -1])
def test_a_stack_holds_the_kernel_of_each_order(sign):
    orders, x = sign * np.array([0.9, 1e-15, 0.5, 0.3, 0.9, 0.55]), np.linspace(0.01, 1, 20)
    one_by_one = np.column_stack([kernel(order)(x) for order in orders.tolist()])
    assert kernel(orders)(x[:, None]) == pytest.approx(one_by_one, rel=1e-14, abs=1e-14)


def test_greens_function_at_its_source():
    assert greens_function(0, 0.3) == greens_function(2, 0.5) == -np.inf
    for s in (0.55, 0.8, 1):
        assert greens_function(0, s) == pytest.approx(-float(mp.zeta(2 * s) / mp.pi ** (2 * s)))


@pytest.mark.parametrize("s", ORDERS)
def test_regular_part_is_what_the_singularity_leaves(s):
    for x in map(mp.mpf, (1e-3, 0.4, 1.0)):
        if s == 0.5:
            expected = mp.pi * oracle.green(x, s) - mp.log(x)
        else:
            factor = -0.5 if s == 1 else oracle.a_s(mp.mpf(s))
            expected = oracle.green(x, s) / factor + x ** (2 * mp.mpf(s) - 1)
        assert greens_regular_part(float(x), s) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("s", [0.1, 0.5, 0.55, 0.9])
def test_rise_keeps_its_digits_over_a_tiny_step(s):
    x, step = -0.3, 1e-25
    expected = oracle.green(x, s) - oracle.green(mp.mpf(x) + step, s)
    rise = kernel(s).rise(np.array([x]), np.array([step]))[0]
    assert rise == pytest.approx(float(expected), rel=1e-13, abs=0)


@pytest.mark.parametrize("function", [greens_function, greens_regular_part])
@pytest.mark.parametrize("s", [0, 1.1, np.nan])
def test_a_bad_order_is_refused(function, s):
    with pytest.raises(InputError, match=r"s=.*\(0, 1\]"):
        function(0.5, s)
