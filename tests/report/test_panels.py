import pandas as pd
import pytest

import xsolar


def test_a_report_gives_the_verbs_p90_and_planes_and_names_its_sensor(tmp_path):
    ds = xsolar.datasets.synthetic(1, days=730, variables=["rsds"]).squeeze()
    ds.solar.report(tmp_path / "report.xlsx", tilt=30)
    sheets = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None, header=None)
    text = " ".join(str(cell) for sheet in sheets.values() for cell in sheet.to_numpy().ravel())
    with pytest.warns(xsolar.SolarWarning, match="too short"):
        level, tilted = (ds.solar.exceedance(0.9, tilt=tilt).total.item() for tilt in (None, 30))
    assert f"Nine years in ten exceed {level:,.0f}" in text
    assert f"the P90 is {tilted:,.0f}" in text
    assert f"The best tilt is {ds.solar.best_tilt().tilt.item():.0f}° towards the south" in text
    assert "With 2 whole years, a record is too short" in text
    # A good pyranometer is within 5 % at 95 %, and so within 4.2 % at 90 %.
    total = ds.rsds.astype(float).sum().item() / 2 / 3.6
    assert f"interval of {0.95804 * total:,.0f} to {1.04196 * total:,.0f}" in text
    assert "We assume a good pyranometer" in text
