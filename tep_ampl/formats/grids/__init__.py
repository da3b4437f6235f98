"""The files of PSS/E, pandapower and PyPSA, and GeoJSON. `docs/grids.md` describes them."""
