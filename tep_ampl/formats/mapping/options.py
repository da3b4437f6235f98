"""The keys of a mapping file: the type of each, and what the file's legend says of it."""

from typing import NamedTuple

VERSION = 1


class Option(NamedTuple):
    kind: type
    about: str = ""
    quantities: tuple[str, ...] = ()  # of the meanings that may have it, if not all
    meaning: str = ""  # the one meaning that has it, and needs it


OF_FILE = {
    "version": Option(int),
    "format": Option(str),
    "base_mva": Option(float),
    "cost_unit": Option(str),
    "table": Option(list),
}
OF_TABLE = {
    "place": Option(str),
    "role": Option(str),
    "columns": Option(dict),
    "row": Option(int, "The row of its header. Change it if the header was not found."),
    "section": Option(int, "Which of the tables under or beside that header it is, from 1."),
    "last_row": Option(int, "The rows after this one are left out."),
    "year": Option(int, "The year of all its powers."),
    "scenario": Option(str, "The scenario of all its powers."),
    "group": Option(str, "In a year or scenario, a group's tables replace each other; groups add."),
    "adds_up": Option(bool, "true if its powers add to a like table's at the same buses."),
    "transformers": Option(bool, "true if all its circuits are transformers."),
    "priced_rows_are_candidates": Option(bool, "true if just the rows with no cost exist."),
    "lookups": Option(
        list,
        'Tables to join, as [{ place = "Types", by = { "Type" = "Name" } }], or with by_ends = '
        'true. Their columns can then be listed here, as "Types: X".',
    ),
    "notes": Option(list, "Guesses that every result repeats. Delete one that you have checked."),
    "doubts": Option(list, "The case is refused until you settle each, and delete it."),
}
OF_LOOKUP = {"place": Option(str), "row": Option(int), "by": Option(dict), "by_ends": Option(bool)}
OF_COLUMN = {
    "as": Option(str),
    "unit": Option(str, "One of those listed with the meaning. A cell's own unit wins."),
    "assumed": Option(bool, "true if the file states no unit. Delete it once you have checked."),
    "currency": Option(str, "The unit of a cost, for reports.", ("money",)),
    "fills_blanks": Option(bool, "true for a cost that counts where another is blank.", ("money",)),
    "base_mva": Option(float, "The base of a reactance, if not the case's.", ("reactance",)),
    "part": Option(str, "Columns of one power add up if each names a part.", ("power",)),
    "year": Option(int, "The year of this power.", ("power",)),
    "scenario": Option(str, "The scenario of this power.", ("power",)),
    "bus": Option(str, "The bus of this power, in a table with a column for each.", ("power",)),
    "values": Option(dict, 'Our word for each text, as { "Yes" = "out", "" = "yes" }.', ("flag",)),
    "of": Option(list, meaning="unit"),
    "keep": Option(list, meaning="filter"),
}
FLAG_WORDS = "existing", "candidate", "committed", "out", "yes", "no"
