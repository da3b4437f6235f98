"""Exit code 1 means that there is no plan, so no crash may end with it."""

import pytest

from tep_ampl.cli import main
from tep_ampl.planner import Planner


class Panic(BaseException):
    pass


def crash_with(monkeypatch, error):
    def solve(self):
        raise error

    monkeypatch.setattr(Planner, "solve", solve)
    return main(["solve", "garver6", "--threads", "1"])


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ValueError("shapes differ"), "unexpected ValueError: shapes differ (test_unexpected"),
        (Panic("in a library"), "Panic: in a library"),
        (MemoryError(), "out of memory"),
    ],
)
def test_a_crash_has_its_own_code_and_a_message(monkeypatch, capfd, error, words):
    monkeypatch.delenv("TEP_TRACEBACK", raising=False)
    assert crash_with(monkeypatch, error) == 3
    said = capfd.readouterr().err
    assert words in said and "Traceback" not in said


def test_the_traceback_is_shown_on_request(monkeypatch, capfd):
    monkeypatch.setenv("TEP_TRACEBACK", "1")
    assert crash_with(monkeypatch, KeyError("bus")) == 3
    assert "Traceback" in capfd.readouterr().err
