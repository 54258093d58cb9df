"""Sum radiation over months and years, with an interval: the verb `totals`.

- `totals` fills the gaps, sums each month, and adds the months up to the period that was asked for.
- `years` lays monthly sums out in a table of years by calendar months.
- `error_sources` gathers what is known of each month's errors, and `total_uncertainty` says how
  those add up.
"""
