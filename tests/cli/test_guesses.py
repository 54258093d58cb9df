"""Known synthetic weather in random layouts, units and languages, read by following the advice.

The flags that `inspect` prints are pasted in. The result must be the truth. Only where it says that
several units fit may the first be wrong, and then the right one must be among them.
"""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import xsolar
from xsolar.cli import arguments, main, reading
from xsolar.inputs.measurement import measurement
from xsolar.inputs.names import roles

HEADINGS = {
    "en": "Date; Solar Radiation; Sunshine; Max Temp; Min Temp; Rainfall; Relative Humidity",
    "es": "Fecha; Radiación global; Brillo solar; Temperatura máxima; Temperatura mínima; "
    "Precipitación; Humedad relativa",
    "pt": "Data; Radiação global; Insolação; TempMaxima; TempMinima; Chuva; Umidade relativa",
    "fr": "Date; Rayonnement global; Durée d'insolation; Température maximale; "
    "Température minimale; Pluie; Humidité relative",
    "zh": "日期; 总辐射; 日照; 最高气温; 最低气温; 降水量; 平均相对湿度",
    "codes": "date; ghi; sund; tmax; tmin; prcp; hurs",
}
ROLES = ("radiation", "sunshine", "tmax", "tmin", "precipitation", "humidity")
# For each unit: the factor and the offset from the internal unit, and the decimals to write.
TEMPERATURES = {
    "degC": (1, 0, 1),
    "degF": (1.8, 32, 1),
    "0.1 degC": (10, 0, 0),
    "K": (1, 273.15, 2),
}
UNITS = {
    "radiation": {
        "MJ m-2 d-1": (1, 0, 2),
        "W m-2": (1 / 0.0864, 0, 1),
        "kWh m-2 d-1": (1 / 3.6, 0, 2),
        "J cm-2": (100, 0, 0),
        "cal cm-2": (1 / 0.04184, 0, 0),
        "kJ m-2": (1000, 0, 0),
    },
    "sunshine": {"h": (1, 0, 1), "0.1 h": (10, 0, 0), "min": (60, 0, 0), "s": (3600, 0, 0)},
    "tmax": TEMPERATURES,
    "tmin": TEMPERATURES,
    "precipitation": {"mm d-1": (1, 0, 1), "0.1 mm": (10, 0, 0), "inch": (1 / 25.4, 0, 2)},
    "humidity": {"%": (1, 0, 0), "1": (0.01, 0, 2)},
}


def in_internal_units(ds, role):
    variable, conversion = measurement(ds, roles.find(ds, role), role)
    return variable.values.ravel() * conversion.scale + conversion.offset


def write_table(path, truth, random):
    """Write the weather in a random way, with one mistyped cell. Return its units and that row."""
    date, *names = HEADINGS[random.choice(list(HEADINGS))].split("; ")
    units = {role: str(random.choice(list(UNITS[role]))) for role in ROLES}
    units["tmin"] = units["tmax"]
    separator, decimal = [(",", "."), (";", ","), ("\t", ".")][random.integers(3)]
    days = truth.indexes["time"]
    columns = [
        {date: days.strftime("%Y-%m-%d")},
        {date: days.strftime("%d/%m/%Y")},
        {"year": days.year, "month": days.month, "day": days.day},
    ][random.integers(3)]
    states_units, bad_row = random.random() < 0.25, random.integers(1, len(days))
    for role, name in zip(ROLES, names, strict=True):
        factor, offset, decimals = UNITS[role][units[role]]
        values = in_internal_units(truth, role) * factor + offset
        cells = [f"{value:.{decimals}f}".replace(".", decimal) for value in values]
        if role == "tmax":
            cells[bad_row] = "2..5"
        columns[f"{name} ({units[role]})" if states_units else name] = cells
    text = pd.DataFrame(columns).to_csv(sep=separator, index=False)
    path.write_text(text + ("Mean\n" if random.random() < 0.5 else ""), encoding="utf-8")
    return units, bad_row


def follow_the_advice(seed, path, capsys):
    """Check one random table. Return the numbers of roles with a doubt, and with a wrong guess."""
    random = np.random.default_rng(seed)
    latitude = random.uniform(-45, 60)
    truth = xsolar.datasets.synthetic(
        1, days=int(random.choice([45, 400])), latitude=(latitude, latitude + 0.01), seed=seed
    )
    truth = truth.isel(time=slice(random.integers(20), None))
    units, bad_row = write_table(path, truth, random)
    command = ["inspect", str(path), f"--latitude={latitude}"]
    assert main(command) == 0
    doubts, _, typed = capsys.readouterr().out.partition("add the right ones:")
    ds = reading.load(arguments.parser().parse_args(command + shlex.split(typed)))
    asked = wrong = 0
    for role in ROLES:
        expected = in_internal_units(truth, role)
        if role == "tmax":
            expected[bad_row] = np.nan
        name = roles.find(ds, role)
        question = re.search(rf"The values of {name!r} fit (.*)", doubts)
        asked += bool(question)
        if not np.allclose(in_internal_units(ds, role), expected, atol=0.51, equal_nan=True):
            assert question, (role, units[role], ds[name].attrs)
            assert repr(units[role]) in question[1]
            wrong += 1
    return asked, wrong


@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
@pytest.mark.parametrize("seed", range(25))
def test_pasted_advice_gives_the_truth_or_names_it_among_the_choices(seed, tmp_path, capsys):
    follow_the_advice(seed, tmp_path / "station.csv", capsys)


@pytest.mark.parametrize("command", ["predict", "fill", "totals"])
def test_a_command_whose_result_is_all_nan_fails_and_writes_nothing(command, tmp_path, capsys):
    days = pd.date_range("2021", periods=365)
    pd.DataFrame({"Sun (h)": 500}, days).to_csv(tmp_path / "a.csv", index_label="date")
    output = tmp_path / "out.csv"
    assert main([command, str(tmp_path / "a.csv"), "--latitude", "10", "-o", str(output)]) == 1
    assert "error: The result is all NaN" in capsys.readouterr().err
    assert not output.exists()


def test_strict_refuses_what_is_otherwise_left_out(tmp_path):
    rows = "".join(f"2021-01-0{day},{value}\n" for day, value in enumerate([1, 2, "3x4", 5], 1))
    (tmp_path / "a.csv").write_text("date,x\n" + rows)
    assert main(["inspect", str(tmp_path / "a.csv")]) == 0
    assert main(["inspect", str(tmp_path / "a.csv"), "--strict"]) == 1
