"""The mathematics that several features share, on bare numpy arrays. Nothing here imports xarray.

- `geometry`: extraterrestrial radiation (H0) and day length, from latitude and the day of the year.
- `sphere`: distances, nearest neighbours and inverse-distance means on the globe.
- `samples`: the layout of the values that are summed, and the grades that say which of them count.
- `linear`: linear least squares, from means and cross-products that can be merged.
- `nonlinear`: nonlinear least squares, by the Levenberg-Marquardt method.
- `residuals`: the sums of a model's errors, which can be merged too.
- `metrics`: the RMSE and the other scores, from those sums.
- `nanops`: fast masks, and statistics that skip NaN.
- `kernels`: the inner loops of screening, summing and solving, in numpy and in numba.

Shapes are written as tuples of axes, such as (cell, group, model):

- A *cell* is one station or grid cell, or several that are pooled.
- A *sample* is one time step of a cell.
- A *group* is a set of time steps that is summed by itself, such as a season or a fold.
- A *model* is one of several that are fitted or scored side by side.

Radiation is in MJ m-2 d-1, and *clearness* is radiation divided by H0. A result that does not exist
is NaN, often by way of 0/0, so most callers silence numpy's floating-point warnings.
"""
