"""Tell whether a table speaks of buses, of circuits or of DC lines, or of nothing that we read."""

from collections.abc import Iterator, Mapping

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Uncomputed, looks_numeric
from tep_ampl.formats.columns import Found
from tep_ampl.formats.headers import plain, split_words
from tep_ampl.formats.joining.reshaping import pairs_in, split_ends
from tep_ampl.formats.joining.table import Table, says_bus
from tep_ampl.formats.joining.tags import SCENARIO_WORDS
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.lexicon import WORDS
from tep_ampl.formats.mapping.model import Use
from tep_ampl.formats.mapping.vocabulary import ENDS
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, Column


def has_ends(columns: Mapping[Column, list[Found]]) -> bool:
    """Whether the columns give a circuit's two ends.

    `Start` and `End` are a circuit's ends only beside its data: they might be years.
    """
    if schema.FROM not in columns or schema.TO not in columns:
        return False
    named = any(not columns[end][0].heading.loose for end in (schema.FROM, schema.TO))
    return named or schema.REACTANCE in columns or len(columns) > 3


def has_result_columns(table: Table) -> bool:
    return any(WORDS["header"]["result"] & {*split_words(name)} for name in table.unread.values())


def holds_results(table: Table) -> bool:
    return table.title.subject == "results" or has_result_columns(table)


def sort_out(table: Table) -> Iterator[Table]:
    """The table with its layout chosen; or two, where one header runs over buses and circuits."""
    subject = table.title.subject
    if subject == "retired" or table.is_aside or _is_prose(table):
        yield table
        return
    as_buses = table.copy()
    as_buses.read_as(BUSES, _bus_subject(table))
    labelled = schema.LABEL in as_buses
    surely = labelled and not as_buses[schema.LABEL].heading.loose
    table.read_as(CORRIDORS)
    if not has_ends(table.rivals) and not surely and schema.DEMAND not in as_buses:
        _split_ends(table)
    ends = {schema.FROM, schema.TO} <= table.rivals.keys()
    of_loads = subject == "loads" and not table.has_impedance  # `Node_1` and `Node_2` are buses
    if not of_loads and (has_ends(table.rivals) or (ends and (subject == "dc" or not surely))):
        if subject == "dc" and not table.has_impedance:
            table.read_as(DC_LINES)
        elif surely and schema.DEMAND in as_buses and table.has_impedance:
            _part(as_buses, table)
            yield as_buses
        yield table
    elif labelled and (surely or as_buses.powers or subject == "buses"):
        yield as_buses
    else:
        table.layout = None  # it may still lend its columns to another
        yield table


def _is_prose(table: Table) -> bool:
    """Whether a table is only text, such as a guide that names the columns."""
    cells = (cell for row in table.rows for cell in row.filled)
    numeric = any(looks_numeric(cell) or isinstance(cell, Uncomputed) for cell in cells)
    return bool(table.rows) and not numeric and not table.title.subject and not table.is_dat


def _bus_subject(table: Table) -> str:
    """The subject of a table of buses: its title's, or `generators` if a column names plants."""
    if table.title.subject == "scenarios":  # `Load scenarios` may have the columns `Low` and `High`
        said = [word for word in split_words(table.name) if word not in SCENARIO_WORDS]
        return read_title(" ".join(said)).subject or "scenarios"
    if table.title.subject:
        return table.title.subject
    firsts = {word for name in table.names for word in split_words(name)[:1]}
    of_plants = firsts & WORDS["header"]["plant"] and any(map(says_bus, table.names))
    return "generators" if of_plants else ""


def _part(buses: Table, circuits: Table) -> None:
    """Split a header that runs over buses and circuits, so that each table keeps its side."""
    label, start = buses[schema.LABEL].at, circuits[schema.FROM].at
    if start > label:
        cut = start - any(f.at == start - 1 for f in circuits.rivals.get(schema.ID, []))
    else:
        cut = label
    for table, layout, left in (buses, BUSES, label < start), (circuits, CORRIDORS, start < label):
        for texts in table.names, table.keys:
            texts[:] = [text if (at < cut) == left else "" for at, text in enumerate(texts)]
        table.read_as(layout)


def _split_ends(table: Table) -> None:
    """Find and split a column that gives both ends, as `2-6`."""
    if not (table.has_impedance or schema.COST in table):
        return
    for at, name in enumerate(table.names[:3]):
        pairs = pairs_in(table, at)
        unmatched = sum(bool(text) and not pair for text, pair in pairs)
        matched = any(pair for _, pair in pairs)
        if matched and unmatched <= (len(pairs) > 2) and plain(name) not in ("type", "tipo"):
            if not any(f.at == at for f in table.rivals.get(schema.ID, [])):
                table.written.setdefault(at, name)
                table.names[at] = ""
            table.also_read.add(at)
            table.uses.append((at, Use(ENDS.key)))
            split_ends(table, at)
            table.read_as(CORRIDORS)
            return
