"""Choose a model on held-out years, then fill the gaps in a record."""

import xsolar

ds = xsolar.datasets.synthetic(4, days=1826, gaps=0.1)

comparison = ds.solar.compare(cv="year")
print(f"Mean rmse, {comparison.attrs['scores']}:")
print(comparison.rmse.mean("station").to_series().nsmallest(5).round(3), end="\n\n")

# The best model first, and behind it one for the days without sunshine.
best = comparison["rank"].mean("station").idxmin().item()
filled = ds.solar.fill([ds.solar.fit(best), ds.solar.fit("bristow_campbell")])
for code, name in zip(filled.source.flag_values, filled.source.flag_meanings.split(), strict=True):
    print(f"{name:20}{int((filled.source == code).sum()):6}")

# Left to itself, fill() has a model for each mix of inputs, and leaves no gap.
complete = ds.solar.fill()
print(f"\nGaps left by fill(): {int(complete.radiation.isnull().sum())}")
complete.solar.to_netcdf("filled.nc")
