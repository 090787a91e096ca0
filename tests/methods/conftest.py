import pytest

from fhtstudy.methods import reference as checking


@pytest.fixture
def no_exact_law(monkeypatch):
    """Each method falls back on the model of its error, which is also far quicker."""
    monkeypatch.setattr(checking, "_MOST_TARGETS", 0)
