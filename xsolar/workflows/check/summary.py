"""The result of a check in words: a headline, a line for each station, and a short warning."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import call
from xsolar.errors import listing
from xsolar.workflows.check import suspects
from xsolar.workflows.check.findings import Kind
from xsolar.workflows.check.suspects import StationCheck

CAUTION = (
    "A ratio cannot tell which instrument changed, or whether the air did.\n"
    "Look at the station's history before you leave days out."
)

# A station whose sound days read under this share of what is expected is said to read low.
_LOW = 0.89

_NO_FAULT, _TOO_FEW = "no fault found", "too few days to check"


def low_level(station: StationCheck) -> float | None:
    """Return the factor of a station's sound days, if it is so low that it must be reported."""
    sound = station.factor[(station.kind == Kind.NONE) & np.isfinite(station.factor)]
    return float(np.median(sound)) if sound.size and np.median(sound) < _LOW else None


def _radiation_finding(station: StationCheck) -> str:
    """Word what is wrong with a station's radiation, or return "" if nothing is."""
    counts = Counter(row[3] for row in station._replace(stuck={}).periods())
    parts = [kind if count == 1 else f"{kind} ({count} periods)" for kind, count in counts.items()]
    if level := low_level(station):
        parts.append(f"steady at {level:.2f}, which haze could explain")
    return ", ".join(parts)


def _row(station: StationCheck) -> dict[str, object]:
    """Sum up one station. Its factor is the mean over its suspect days, or else over all."""
    suspect, has_factor = station.kind != Kind.NONE, np.isfinite(station.factor)
    factors = station.factor[has_factor & suspect if suspect.any() else has_factor]
    judged = int((suspect | has_factor).sum())
    parts = [_radiation_finding(station) if judged else _TOO_FEW]
    parts += [f"{name} ({mask.sum():,} days)" for name, mask in station.stuck.items() if mask.any()]
    return {
        "days": judged,
        "suspect": int(suspect.sum()),
        "factor": round(factors.mean(), 2) if factors.size else np.nan,
        "finding": ", ".join(filter(None, parts)) or _NO_FAULT,
    }


def stations(checked: xr.Dataset) -> pd.DataFrame:
    """Give a row for each station: its checked and suspect days, its factor and what was found."""
    dims, parts = suspects.by_station(checked)
    rows = [station.labels | _row(station) for station in parts]
    return pd.DataFrame(rows, columns=[*dims, "days", "suspect", "factor", "finding"])


def has_finding(table: pd.DataFrame) -> pd.Series:
    """Mark the rows of `stations` at which something was found."""
    return ~table["finding"].isin([_NO_FAULT, _TOO_FEW])


def headline(table: pd.DataFrame) -> str:
    """Count the suspect days in a table of `stations`."""
    judged, suspect = table["days"].sum(), table["suspect"].sum()
    if suspect:
        return f"{suspect:,} of {judged:,} days are suspect."
    return f"None of {judged:,} days is suspect." if judged else "Too few days to check."


def doubts(checked: xr.Dataset) -> str:
    """Word a warning about the sensors of radiation that are in doubt, or return "" if none is."""
    _, parts = suspects.by_station(checked)
    doubted = []
    for station in parts:
        if finding := _radiation_finding(station):
            row = _row(station)
            if row["suspect"]:
                finding = f"{row['suspect']:,} of {row['days']:,} days are suspect: {finding}"
                if np.isfinite(station.factor[station.kind != Kind.NONE]).any():
                    finding += f", factor {row['factor']:.2f}"
            name = " ".join(map(str, station.labels.values())) if len(parts) > 1 else ""
            doubted.append(f"at {name} ({finding})" if name else f"({finding})")
    if not doubted:
        return ""
    text = (
        f"The measured radiation is in doubt {listing(doubted, 5)}. It is used as it stands, and "
        "no interval allows for that. See " + call("check") + "."
    )
    if checked["suspect"].any():
        text += " To leave the suspect days out, use " + call("without_suspect") + "."
    return text
