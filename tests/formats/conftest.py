import warnings
from dataclasses import replace

import pytest

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats import read_case, write_mapping


def _outcome(source, mapping=None):
    """All that reading gives, with the number of notes; None if the case is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)
        try:
            case = read_case(source, mapping=mapping)
        except InputError:
            return None
    return repr(replace(case, name="")), case.sites, case.routes, len(case.notes)


@pytest.fixture
def same_through_its_mapping(tmp_path):
    """Assert that the mapping written for a source reads it as the guess does.

    A workbook is left out, since its sheets reach the guessers as its folder's files do.
    """

    def check(source):
        if source.suffix != ".xlsx":
            write_mapping(source, tmp_path / "written.toml")
            assert _outcome(source, tmp_path / "written.toml") == _outcome(source)

    return check
