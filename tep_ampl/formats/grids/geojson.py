"""Write the grid and a plan as GeoJSON, for a GIS."""

import json
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import DcLine, Route, Site
from tep_ampl.network.validation import listed, warn
from tep_ampl.runtime.safe_write import write_text

# By the id of a corridor or a DC line, the circuits that it gains in each year, or in None.
Additions = Mapping[str, Mapping[int | None, float]]


def write_geojson(case: Case, path: Path, plan: Additions) -> None:
    """`case` has the plan built. Buses are points, and corridors and DC lines straight lines."""
    sites = {bus.label: Site(bus.label) for bus in case.buses}
    sites |= {site.bus: site for site in case.sites if site.bus in sites}
    points = _points(list(sites.values()), case, path)
    routes = {route.corridor: route for route in case.routes}
    features = []
    for bus in case.buses:
        site, point = sites[bus.label], points.get(bus.label)
        properties = {"kind": "bus", "id": bus.label, "name": site.name, "kv": site.kv}
        properties |= {key: getattr(bus, key) for key in ("demand_mw", "gen_max_mw", "gen_min_mw")}
        features.append(_feature("Point", point, properties))
    links: list[Corridor | DcLine] = [*case.corridors, *case.dc_lines]
    for link in links:
        ends = link.from_bus, link.to_bus
        # Only a candidate DC line is in a plan, and its id is then no corridor's.
        is_namesake = (
            isinstance(link, DcLine)
            and link.id in plan
            and any(c.id == link.id for c in case.corridors)
        )
        gains = {year: n for year, n in plan.get(link.id, {}).items() if n and not is_namesake}
        route, added = routes.get(link.id, Route(link.id)), round(sum(gains.values()))
        own: dict[str, float | None]
        if isinstance(link, DcLine):
            kind, own = "DC line", {"capacity_mw": max(link.max_mw, -link.min_mw)}
        else:
            kind = "transformer" if route.transformer else "line"
            own = {"capacity_mw": link.capacity_mw, "x_pu": link.x_pu, "length_km": route.length_km}
        status = "existing" if link.existing else "candidate"
        if added:
            status = "reinforced" if link.existing > added else "new"
        properties = {
            "kind": kind, "id": link.id, "from": ends[0], "to": ends[1],
            "kv": max(filter(None, (sites[end].kv for end in ends)), default=None),
            "status": status, "existing": max(0, link.existing - added), "added": added,
            "year": min(filter(None, gains), default=None), "max_new": link.max_new,
            "cost": link.cost, "investment": link.cost * added, **own,
        }  # fmt: skip
        line = [points[end] for end in ends] if all(end in points for end in ends) else None
        features.append(_feature("LineString", line, properties))
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    head = f'"type": "FeatureCollection", "name": {json.dumps(case.name)}'
    write_text(path, f'{{{head}, "features": [\n{rows}\n]}}\n')


def _points(sites: list[Site], case: Case, path: Path) -> dict[str, list[float | None]]:
    placed = [site for site in sites if None not in (site.x, site.y)]
    if not placed:
        raise InputError(
            f"{path}: {case.name} has no coordinates. Convert it to .xlsx, and give its buses the "
            "columns latitude and longitude."
        )
    if on_earth := [site for site in placed if site.geographic]:
        placed = on_earth
    else:
        warn(
            str(path),
            "x and y are no longitude and latitude: tell the GIS their coordinate system",
        )
    points = {site.bus: [site.x, site.y] for site in placed}
    if lacking := [site.bus for site in sites if site.bus not in points]:
        warn(
            str(path),
            f"bus {listed(lacking)} has no position, so it and its corridors have no geometry",
        )
    return points


def _feature(shape: str, coordinates: object, properties: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so no limit is null."""
    finite = {
        k: None if isinstance(v, float) and not isfinite(v) else v for k, v in properties.items()
    }
    geometry = {"type": shape, "coordinates": coordinates} if coordinates else None
    return {"type": "Feature", "geometry": geometry, "properties": finite}
