import signal

import pytest

from tep_ampl.runtime.run import Run


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the long seeded sweeps")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]


@pytest.fixture(autouse=True)
def _default_engine(monkeypatch):
    """A developer's own TEP_ENGINE must not choose the engine under test."""
    monkeypatch.delenv("TEP_ENGINE", raising=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def ctrl_c_at_first_plan(monkeypatch):
    """Send this process a real SIGINT as soon as a run reports a cost."""
    report, sent = Run.report, []

    def report_then_interrupt(run, *args, **kwargs):
        report(run, *args, **kwargs)
        if not sent and run.history and run.history[-1].cost is not None:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Run, "report", report_then_interrupt)
