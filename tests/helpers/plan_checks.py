"""A plan's evaluation, from one count for each corridor."""

from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.problem import Problem


def evaluated(case, plan):
    return evaluate(Problem.of(case), (tuple(plan),))
