"""The names, voltages and places of the buses, from whichever tables give them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from tep_ampl.formats import schema
from tep_ampl.formats.draft import Record
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.schema import Column
from tep_ampl.formats.text import one_line
from tep_ampl.network.extras import Site


def sites_of(
    tables: Mapping[Table, list[Record]], labels: Iterable[str], resolve: Callable[[str], str]
) -> Iterator[Site]:
    known: dict[str, dict[Column, object]] = defaultdict(dict)
    for table, records in tables.items():
        for record in records:
            facts = known[resolve(str(record.values[schema.LABEL]))]
            for column in schema.BUS_EXTRAS:
                if column in table and record.values[column] not in (None, "", ...):
                    facts.setdefault(column, record.values[column])
    for label in labels:
        if (site := _site(label, known[label])) != Site(label):
            yield site


def _site(label: str, facts: dict[Column, object]) -> Site:
    kv, lat, lon, x, y = (
        value if isinstance(value := facts.get(column), float) else None
        for column in (schema.KV, schema.LATITUDE, schema.LONGITUDE, schema.EAST, schema.NORTH)
    )
    name = one_line(str(facts.get(schema.NAME, "")))
    kv = kv if kv and kv > 0 else None
    if lat is not None and lon is not None and abs(lat) <= 90 and abs(lon) <= 360:
        return Site(label, name, kv, lon, lat, True)
    return Site(label, name, kv, x, y) if x is not None and y is not None else Site(label, name, kv)
