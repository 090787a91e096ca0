import pytest

from fhtstudy.methods import reference


@pytest.fixture
def no_exact_law(monkeypatch):
    """Each method falls back on the model of its error, which is also far quicker."""
    monkeypatch.setattr(reference, "_MOST_TARGETS", 0)
