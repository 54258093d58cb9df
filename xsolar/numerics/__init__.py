"""Geometry, sums, solvers and metrics on bare arrays. Nothing here imports xarray."""
