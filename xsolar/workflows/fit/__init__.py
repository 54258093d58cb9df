"""The verbs that set models against measured radiation: `fit`, `compare`, `search` and `score`.

Each verb has a module of its name. It selects the inputs, lists the passes that the engine is to
make over the data, and labels their outputs. The work itself is in three modules:

- `passes` holds the passes: find scarce inputs, fit, and score.
- `families` sums, solves and evaluates each kind of model for those passes.
- `shortcut` is a faster way to the same sums for a large Ångström-Prescott fit.
"""
