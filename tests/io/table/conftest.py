"""Every table that these tests write is synthetic."""

import pytest

from xsolar.io.table import read_table


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read a table given as text or bytes."""
    return lambda content, **options: read_table(write(content), **options)


@pytest.fixture
def series(read):
    """Read one station, and return the variable `x` as {time: value}, without the gaps."""

    def series(content, **options):
        x = read(content, **options).x.squeeze("station").to_series().dropna()
        return {str(time).removesuffix(" 00:00:00"): value for time, value in x.items()}

    return series
