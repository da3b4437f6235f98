"""The units that each quantity may be given in, and what turns them into ours."""

import re
from collections.abc import Iterable
from math import degrees

from tep_ampl.formats.schema import Quantity

KM_PER_MILE = 1.609344
_PER_LENGTH = "/km", "/mi"
# What a value is multiplied by. The first of each quantity is ours.
_FACTORS: dict[Quantity, dict[str, float]] = {
    "power": {"mw": 1, "mva": 1, "kw": 1e-3, "kva": 1e-3, "gw": 1e3, "gva": 1e3},
    "reactance": {"pu": 1, "%": 0.01},
    "susceptance": {"pu": 1, "%": 0.01},
    "angle": {"deg": 1, "rad": degrees(1)},
    "length": {"km": 1, "mi": KM_PER_MILE, "m": 1e-3},
    "voltage": {"kv": 1},
    "ratio": {"pu": 1, "%": 0.01},
}
# These need the voltage or the length in their row.
_BY_ROW: dict[Quantity, set[str]] = {
    "power": {"amp", "ka"},
    "reactance": {"ohm", *(unit + per for unit in ("ohm", "pu", "%") for per in _PER_LENGTH)},
    "money": set(_PER_LENGTH),
}
CHOICES = {
    "power": "MW, kW, GW or pu",
    "reactance": "pu, % or ohms",
    "susceptance": "pu or MW/rad",
    "angle": "deg or rad",
    "money": "the cost per circuit or per km",
}
_SYNONYMS = {
    word: unit
    for unit, others in {
        "%": "pct percent", "ohm": "ohms ω ohmio ohmios", "deg": "degrees graus grados",
        "rad": "radians", "mi": "mile miles", "amp": "amps ampere amperes",
        "mw": "megawatt megawatts megavatios", "gw": "gigawatt gigawatts gigavatios",
        "kw": "kilowatt kilowatts quilowatts kilovatios",
    }.items()
    for word in others.split()
}  # fmt: skip
_UNIT = re.compile(r"[kmg](w|va)|[kmg]?(var|wh)|w|pu|%|ohm|deg|rad|km|mi|amp|k?a|kv")
_SHOWN = {
    "mw": "MW", "mva": "MVA", "kw": "kW", "kva": "kVA", "gw": "GW", "gva": "GVA", "kv": "kV",
    "amp": "A", "ka": "kA", "mw/rad": "MW/rad", "/km": "per km", "/mi": "per mile",
}  # fmt: skip


def is_unit(word: str) -> bool:
    return bool(_UNIT.fullmatch(_SYNONYMS.get(word, word)))


def unit_of(words: Iterable[str]) -> str:
    """One spelling for a unit: `ohm/km` for the words of `Ω per km`."""
    parts = list(dict.fromkeys(_SYNONYMS.get(w, w) for w in words if w not in ("per", "por")))
    return "mw" if sorted(parts) == ["mva", "mw"] else "/".join(parts)


def factor(quantity: Quantity, unit: str, base_mva: float) -> float | None:
    """What turns a value in this unit into ours; None if no one number does."""
    on_base = {("power", "pu"): base_mva, ("susceptance", "mw/rad"): 1 / (base_mva or 1)}
    return on_base.get((quantity, unit), _FACTORS.get(quantity, {}).get(unit)) if unit else 1


def needs_row(quantity: Quantity, unit: str) -> bool:
    return unit in _BY_ROW.get(quantity, ())


def fits(quantity: Quantity, unit: str) -> bool:
    return factor(quantity, unit, 1) is not None or needs_row(quantity, unit)


def units_of(quantity: Quantity, by_row: bool) -> list[str]:
    on_base = [unit for unit in ("pu", "mw/rad") if factor(quantity, unit, 1) is not None]
    others = sorted(_BY_ROW.get(quantity, ())) if by_row else []
    return list(dict.fromkeys([*_FACTORS.get(quantity, ()), *on_base, *others]))


def shown(quantity: Quantity, unit: str) -> str:
    if not unit and quantity != "ratio":
        unit = next(iter(_FACTORS.get(quantity, ())), "")
    return _SHOWN.get(unit, unit)
