"""Find faults in a station's record, and list them.

- `flags` says which values screening leaves out. `stuck_inputs` adds the runs of equal values in
  sunshine, temperature and humidity.
- `check` runs the tests of the radiation, which `findings` applies to each record. `logger` finds
  stuck values and wrong dates. `gain` follows what the sensor reads through time, which `segments`
  cuts into steps and drifts. `neighbours` compares a station with those around it.
- `suspects` defines the result and its periods, and `summary` gives a line for each station.
"""
