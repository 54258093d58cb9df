"""From pyranometer stations and a lazy grid of weather to a map of radiation."""

import xsolar

region = {"latitude": (44, 50), "longitude": (4, 14)}
stations = xsolar.datasets.synthetic(30, **region)
grid = xsolar.datasets.synthetic(
    grid=(61, 101), variables=["sund"], chunks={"time": 365, "lat": 31}, **region
)

fit = stations.solar.fit("angstrom_prescott")
unseen = stations.solar.score(stations.solar.predict(fit.solar.leave_one_out()))
print(f"rmse with each station's own fit: {fit.rmse.mean():.2f} MJ m-2 d-1")
print(f"rmse with its neighbours' fits:   {unseen.rmse.mean():.2f} MJ m-2 d-1")

# Nothing is computed on the grid until the file is written, chunk by chunk.
daily = grid.solar.predict(fit.solar.interpolate(grid, max_distance=300))
mean = daily.mean("time").to_dataset(name="radiation")
mean.solar.to_netcdf("radiation_map.nc")
mean.solar.plot.map("radiation").savefig("radiation_map.png", dpi=150)
print("Wrote radiation_map.nc and radiation_map.png, from synthetic data.")
