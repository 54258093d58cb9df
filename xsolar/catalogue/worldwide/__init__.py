"""The worldwide model: radiation from whatever weather was measured, with nothing to fit.

- `weather` holds the inputs, and tells which are unlike those that the model was trained on.
- `features` turns them into what the networks see, with the moving statistics of `window`.
- `trained_model` runs the networks, and reads and writes the files of weights.
- `lone_days` corrects the days that have no others around them.
- `model` names the released weights, and makes the records for the catalogue.

The code that trains the weights is in the repository's folder training/.
"""
