"""Carry a fit or totals from stations to other places: `interpolate` and `leave_one_out`.

- `interpolate` holds the two verbs, which choose the method by what they are given.
- `fits` interpolates the coefficients of a fit by inverse distance weighting.
- `totals` maps totals. It makes one map of `clearness` for each period, by `kriging`.
- `period` tells which months totals cover, and `sites` which stations are twins or copies.
- `area` reads the places to map onto, and makes empty grids.
"""
