"""Fit Ångström-Prescott at four stations in Nepal, score it and save it."""

import xsolar

ds = xsolar.datasets.nepal()
print(ds.solar, end="\n\n")

fit = ds.solar.fit("angstrom_prescott")
print(fit.attrs["formula"])
print(fit.to_dataframe()[["a", "b", "a_stderr", "b_stderr"]].round(3), end="\n\n")

scores = ds.solar.score(ds.solar.predict(fit))
print("Errors in MJ m-2 d-1, and mpe in %")
print(scores.to_dataframe()[["rmse", "mbe", "mae", "mpe", "r2"]].round(2), end="\n\n")

fit.solar.to_netcdf("nepal_fit.nc")
print("Wrote nepal_fit.nc. The data are the monthly means of Adhikari et al. (2013).")
