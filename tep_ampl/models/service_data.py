"""What a study's copies of the grid have in service, as the data of `studies/service.mod`."""

from collections.abc import Iterator, Sequence

from tep_ampl.engines.instance import Data, Table
from tep_ampl.models.grid_copy import Copy

_LINK_COLUMNS = "link_stage link_route sure_links link_skip link_min link_max link_loss"


def service_data(copies: Sequence[Copy]) -> Data:
    outages = {
        (q, c + 1): count for q, copy in enumerate(copies, 1) for c, count in copy.lost.circuits
    }
    size = len(copies[0].problem.case.dc_lines)
    links = {q * size + d + 1: row for q, copy in enumerate(copies) for d, row in _links(copy)}
    names = _LINK_COLUMNS.split()
    columns = {name: [row[k] for row in links.values()] for k, name in enumerate(names)}
    return {
        "OUTAGES": Table(list(outages), {"circuits_lost": outages.values()}),
        "LINKS": Table(list(links), columns),
    }


def _links(copy: Copy) -> Iterator[tuple[int, list[float]]]:
    """Each candidate DC line, with its columns of `LINKS`. The existing links are lost first."""
    service = copy.problem.conditions.service
    sure = service.link_counts(copy.stage, copy.least, copy.lost)
    for d, c in service.links.items():
        line = copy.problem.case.dc_lines[d]
        skip = max(copy.least[c], dict(copy.lost.dc_lines).get(d, 0) - line.existing)
        yield d, [copy.stage + 1, c + 1, sure[d], skip, line.min_mw, line.max_mw, line.loss_mw]
