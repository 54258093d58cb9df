"""Terms and models, as immutable records. Nothing here reads a Dataset.

- `records` defines what a term and a model are, and `registry` finds them by name.
- `published` holds the models of the literature. They are made of the `terms`, the nonlinear
  `curves` and the formulas in `clear_sky`, and `bibliography` lists their sources.
- `worldwide` is the pretrained model.
- `adaptive` fits that model to a station, with the terms in `corrections`.
"""
