"""The time axis of a Dataset.

- `time_axis` finds it, and describes it as a `TimeAxis`. Start there.
- `time_step` tells days from months, and reads time bounds.
- `layouts` brings ragged arrays of stations, and forecasts, onto one time dimension.
- `ecmwf` knows what time the values of ERA5 and ERA5-Land cover.
"""
