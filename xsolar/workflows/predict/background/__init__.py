"""A background: the radiation of a satellite or a reanalysis, at a Dataset's places and dates.

- `attach` holds the verb `with_background`, which stores it in the Dataset.
- `source` reads it from what the user gave, and `sampling` finds the Dataset's places in that.
- `use` brings it into the estimates. The mathematics is in the catalogue's `worldwide.blend`.
- `uncovered` lets a local fit estimate the dates that the background does not cover.
"""
