"""Sum radiation over months and years, with an interval: the verb `totals`.

- `totals` fills the gaps, sums each month, and adds the months up to the period that was asked for.
- `exceedance` gives the total that a single year exceeds with some probability, such as the P90.
- `months` makes those sums, in tables of years by calendar months.
- `error_sources` gathers what is known of each month's errors, and `total_uncertainty` says how
  those add up.
"""
