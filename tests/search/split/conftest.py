"""Small parts, so that small cases are split."""

import pytest

from tep_ampl.search.split import by_hull
from tep_ampl.search.split.by_routes import ByRoutes


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    """These cases would otherwise end in their first part."""
    monkeypatch.setattr(ByRoutes, "_size", lambda *_: 1.0)
    monkeypatch.setattr(by_hull, "_NEAR_GAP", 0)
