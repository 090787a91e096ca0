import numpy as np
import pytest

from fhtstudy.theory.line.disk import electrified_disk
from tests.methods import oracle

X = [1 + 2.0**-52, 1 + 1e-12, 1 + 1e-6, -1.01, 1.4, 1.42, 2, -50, 1e12, 1e200]


@pytest.mark.parametrize("s", [1e-15, 1e-6, 0.1, 0.5 - 1e-12, 0.5 + 1e-12, 0.7, 1 - 1e-9, 1])
def test_matches_the_hypergeometric_form_up_to_the_edge(s):
    expected = [float(oracle.disk(x, s)) for x in X]
    assert electrified_disk(X, s) == pytest.approx(expected, rel=2e-13, abs=0)


@pytest.mark.parametrize(
    ("s", "published"), [(0.1, 0.129656439341), (0.25, 0.397756778317), (0.4, 0.742399687720)]
)
def test_published_chance_of_ever_hitting_an_interval(s, published):
    assert electrified_disk(2, s) == pytest.approx(published, abs=1e-12)


def test_is_logarithmic_and_even_at_one_half():
    x = np.array([-3.0, 3.0])
    assert electrified_disk(x, 0.5) == pytest.approx([1 - np.log(3 + np.sqrt(8))] * 2)


@pytest.mark.parametrize("s", [1e-15, 0.3, 0.5, 1])
def test_is_one_on_the_disk(s):
    assert electrified_disk([-1, 0, 0.5, 1], s).tolist() == [1, 1, 1, 1]
