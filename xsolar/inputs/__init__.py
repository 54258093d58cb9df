"""From a user's Dataset to the numbers that a job reads. `selection.Data` is the way in.

- `names` finds the variable that has each role, and `declaration` lets the user say which.
- `units` converts units, and `measurement` applies that to one variable.
- `time` finds the time axis, and `place` and `projection` the positions.
- `storage` undoes packing and other containers, and keeps dask arrays lazy.
- `screening`, `dead_runs` and `plausibility` judge single values, runs of them and whole records.
"""
