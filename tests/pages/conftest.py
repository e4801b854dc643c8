import pytest

from walras.pages import watch


@pytest.fixture(autouse=True)
def unattended(monkeypatch):
    monkeypatch.setattr(watch, "SECONDS_BETWEEN_VIEWS", 0.01)
    monkeypatch.setattr(watch, "_has_desktop", lambda: False)
    monkeypatch.delenv("WALRAS_PAGE_TOKEN", raising=False)
