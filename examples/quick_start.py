"""Fit many stations, estimate radiation with no pyranometer, and write a report and a map."""

import xsolar

print("1. The Ångström-Prescott model, fitted at 200 synthetic stations at once\n")
region = {"latitude": (45, 48), "longitude": (6, 10)}
network = xsolar.datasets.synthetic(200, days=1095, variables=["rsds", "sund"], **region)
fit = network.solar.fit("angstrom_prescott")
print(fit.solar.to_dataframe().set_index("station")[["a", "b", "rmse"]].head().round(2))

print("\n2. No pyranometer: radiation from temperature and rain, with a 90 % interval")
print("The weather is synthetic, so this shows the call and not its accuracy. In MJ m-2 d-1:\n")
weather = xsolar.datasets.synthetic(1, variables=["tasmax", "tasmin", "pr"])
result = weather.solar.predict_interval("worldwide", level=0.9)
result["estimate"] = weather.solar.predict("worldwide")
days = result.solar.to_dataframe().set_index("time")[["estimate", "lower", "upper"]]
print(days.loc["2001-06-01":"2001-06-05"].round(1))

print("\n3. A hard test on real data: Nepal's monthly means (Adhikari et al. 2013)")
print("The radiation is hidden, and estimated from sunshine. rmbe is the bias in %.\n")
nepal = xsolar.datasets.nepal()
estimate = nepal.drop_vars("rsds").solar.predict("worldwide")
scores = nepal.solar.score(estimate).solar.to_dataframe()
print(scores.set_index("station")[["rmse", "rmbe"]].round(1))
print("\nThe model was trained on no station in South Asia, and is far off here. But a satellite")
print("climatology lies even further above the tables of Biratnagar and Kathmandu, by 45 %, so")
print("those two may themselves be low. The errors at other stations are in docs/accuracy.md.")

nepal.solar.report("nepal_report.html")
totals = network.solar.totals(by="mean_year")
mapped = totals.solar.interpolate(xsolar.grid((6, 45, 10, 48), resolution=0.05))
mapped.solar.plot.map().savefig("synthetic_map.png")
print("\nOpen the study of Nepal, nepal_report.html, and the network's map, synthetic_map.png.")
