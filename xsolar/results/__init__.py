"""What a result is: its attributes, its saved format, and how it lines up with a Dataset.

- `labelling` gives the engine's bare outputs their names, CF attributes and coordinates.
- `fit_format` writes and reads the attributes that make a Dataset a fit.
- `totals_format` does that for totals and for maps of them.
- `alignment` puts a fit or an estimate into the order of another Dataset's stations and steps.
- `tidy` turns any result into a long pandas table.
"""
