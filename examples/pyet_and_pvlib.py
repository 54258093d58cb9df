"""Hand a complete series to pyet for evaporation, and to pvlib for a tilted panel."""

import numpy as np
import pandas as pd
import pvlib
import pyet

import xsolar

ds = xsolar.datasets.synthetic(1, days=730, gaps=0.03).isel(station=0)
radiation = ds.solar.fill().radiation.to_series()

# pyet takes MJ m-2 d-1, as xsolar gives it.
temperature = ds.tas.to_series().interpolate(limit_direction="both")
evaporation = pyet.makkink(temperature, radiation, elevation=ds.elevation.item())
print(f"Makkink evaporation: {evaporation.mean() * 365:.0f} mm a year")

# pvlib takes W m-2 through the day. As a first guess, give each day the shape of a clear one.
latitude = ds.lat.item()
hours = pd.date_range(radiation.index[0], periods=24 * len(radiation), freq="h")
hours += pd.Timedelta(minutes=30)
sun = pvlib.solarposition.get_solarposition(hours, latitude, longitude=0)  # so hours are solar time
clear = pvlib.clearsky.haurwitz(sun.apparent_zenith).ghi
share = clear / clear.groupby(hours.date).transform("sum")
ghi = share * np.repeat(radiation.to_numpy(), 24) * 1e6 / 3600

split = pvlib.irradiance.erbs(ghi, sun.zenith, hours)
panel = pvlib.irradiance.get_total_irradiance(
    35, 180, sun.apparent_zenith, sun.azimuth, split.dni, ghi, split.dhi
)
for name, watts in (("level ground", ghi), ("a panel tilted 35° south", panel.poa_global)):
    print(f"On {name}: {watts.mean() * 8.76:.0f} kWh m-2 a year")
print("The weather is synthetic.")
