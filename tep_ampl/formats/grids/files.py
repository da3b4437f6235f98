"""Which reader or writer a path or an object needs."""

from collections.abc import Callable
from pathlib import Path

from tep_ampl.formats.grids.libraries import library_of
from tep_ampl.formats.grids.pandapower_reader import case_of_pandapower, read_pandapower
from tep_ampl.formats.grids.pandapower_writer import write_pandapower
from tep_ampl.formats.grids.psse_reader import read_psse
from tep_ampl.formats.grids.psse_writer import write_psse
from tep_ampl.formats.grids.pypsa_reader import (
    FOLDER_SUFFIX,
    case_of_pypsa,
    is_pypsa_folder,
    read_pypsa,
)
from tep_ampl.formats.grids.pypsa_writer import write_pypsa
from tep_ampl.network.case import Case

_READERS = {".raw": read_psse, ".json": read_pandapower, ".nc": read_pypsa}
WRITERS = {
    ".raw": write_psse,
    ".json": write_pandapower,
    ".nc": write_pypsa,
    FOLDER_SUFFIX: write_pypsa,
}


def reader_of(path: Path) -> Callable[[Path], Case] | None:
    if path.is_dir():
        return read_pypsa if is_pypsa_folder(path) else None
    return _READERS.get(path.suffix.lower())


def is_network(thing: object) -> bool:
    """Whether it is a network of pandapower or PyPSA. This imports neither."""
    return bool(library_of(thing))


def case_of_network(network: object) -> Case:
    return case_of_pypsa(network) if library_of(network) == "pypsa" else case_of_pandapower(network)
