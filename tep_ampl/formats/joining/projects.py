"""The rules of a corridor or a DC line as a project, from its row."""

from collections.abc import Mapping

from tep_ampl.formats import study_schema as study
from tep_ampl.formats.draft import Draft, Record
from tep_ampl.network.projects import Project


def add_project(draft: Draft, name: str, record: Record, renamed: Mapping[str, str]) -> None:
    """`renamed` has the id of each corridor that `replaces` may name in another way."""
    replaces = record.text(study.REPLACES)
    group, bundle = record.text(study.EXCLUSIVE_GROUP), record.text(study.BUNDLE)
    first, last = record.year(study.FIRST_YEAR), record.year(study.LAST_YEAR)
    project = Project(name, group, bundle, renamed.get(replaces, replaces), first, last)
    if project != Project(name):
        draft.projects.append(project)
