"""The `tep` command, run in this process."""

import json
from types import SimpleNamespace

import pytest

from tep_ampl.cli import main


def command_runner(capfd):
    def run(line):
        code = main(line.split())
        out, err = capfd.readouterr()
        parsed = json.loads(out, parse_constant=pytest.fail) if out and "--json" in line else None
        return SimpleNamespace(code=code, out=out, err=err, json=parsed)

    return run
