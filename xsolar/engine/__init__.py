"""How any job runs, in memory or on dask. The engine names no model and no verb.

A job works on *cells* (stations or grid cells) and time *steps*. It is either a *reduction*, which
sums over time, or a *transform*, which gives a value for each step or period.

- `bridge` is the way in. It takes the labels off xarray's variables, and puts them on the results.
- `periods` and `network` are the ways in for jobs on whole periods, whole records and neighbours.
- `planning` turns the user's ``dim``, ``by`` and ``cv`` into what a reduction sums over.
- `jobs` runs a job in memory, a tile of cells at a time, and `graphs` runs it on dask's `blocks`.
- `spec` describes the bare arrays, `tile` screens them and computes terms, and `sampling` lays the
  terms out for summing.
- `dead_days` blanks what a dead logger wrote, and `audit` warns of implausible values.
- `lazy_warnings` brings warnings out of dask's tasks.
- `threads` and `memory` share out the cores and reuse the tiles' memory.
"""
