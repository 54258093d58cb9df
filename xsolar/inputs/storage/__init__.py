"""How values are stored, as opposed to what they mean.

- `containers` turns pint quantities and pandas' extension types into plain arrays.
- `decoding` applies CF's packing, fill values and valid ranges.
- `laziness` looks at the values of dask arrays, while results stay lazy.
"""
