"""Fill the gaps in measured radiation: the verb `fill`.

- `fill` holds the verb, and fills from the sources that the user names.
- `fallback` is the default: a chain of models, from the most accurate to the least. `local_fit`
  fits one of them.
- `neighbours` improves on that with nearby stations, by the method in `neighbour_regression`.
- `series` is the record that these steps hand on, and `absent_dates` completes the time axis.
"""
