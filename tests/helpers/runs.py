"""A run that starts no workers."""

from tep_ampl.runtime.run import Run, RunOptions


def one_core(**options):
    return Run(RunOptions(threads=1, **options))
