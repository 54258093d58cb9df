"""Estimate radiation, with its interval: `predict` and `predict_interval`.

- `predict` holds the two verbs.
- `estimators` turns a fit, a model's name or coefficients into an `Estimator`. Every verb that
  estimates goes through it.
- `evaluation` applies coefficients to a Dataset, and `intervals` puts bounds around the result.
- `worldwide` applies the pretrained model, and `bias_adjustment` keeps that at one level where a
  record's inputs change.
- `background` adds a satellite's or a reanalysis' radiation to a Dataset, and blends it in.
"""
