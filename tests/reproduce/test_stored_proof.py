"""The stored state of BNN's proof resumes in the study's case, with its plan and its parts."""

import json
import shutil

from reproduce.verdicts import published
from tep_ampl import read_case
from tep_ampl.runtime.resources import SYSTEMS
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.state import SearchState

STORED = SYSTEMS / "best" / "bnn87-opc2.checkpoint.json"


def test_it_resumes_whole(tmp_path):
    stored = json.loads(STORED.read_text(encoding="utf-8"))
    case = published.within_opc2(read_case("bnn87"))
    run = Run(RunOptions(threads=1, checkpoint=shutil.copy(STORED, str(tmp_path))))
    known = SearchState(Hull(case), run)
    assert known.cost == published.table("table12").iloc[0].cost
    assert known.bound == stored["bound"] == min(known.parts.bound, known.cost)
    assert len(known.parts.open) == len(stored["parts"]["open"])
