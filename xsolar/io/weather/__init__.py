"""The weather files of crop models: DSSAT's .WTH, APSIM's .met and PCSE's CSV.

- `header` keeps what such a file says above its table, when `xsolar.read_table` reads it.
- `site` gathers one station's weather and its filled radiation.
- `formats` lays that out for each model, and writes the file.
"""
