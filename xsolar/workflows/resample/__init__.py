"""Change the time step: `daily` makes days from shorter steps, and `monthly` months from days.

- `daily` runs the verb. `clock` puts its stamps on a regular grid, `daily_plan` decides from the
  metadata how each variable is aggregated, and `aggregation` does the arithmetic on arrays.
- `monthly` has the verbs `monthly` and `climatology`.
- `output` builds the Dataset that all three return.
"""
