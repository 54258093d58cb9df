"""Two properties of the whole reader, over all its layouts."""

import random
import sys
import warnings
from contextlib import contextmanager, suppress

import pytest
import xarray as xr

from tests.io.table.layouts import LAYOUTS, generate
from tests.io.table.memory import peak_memory
from xsolar import SolarWarning, TableError
from xsolar.io.table import read_table

JUNK = [
    *(b"", b",", b";", b"\t", b" ", b"\n", b"\r", b'"', b"#", b"\0", b"\xff", b"(", b"-", b"."),
    *(b"1e999", b"9999", b"31", b"Feb", b"Year", b"Total", b"lat", b"24:00", "²".encode()),
]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_generated_table_reads_back_equal(read, layout, seed):
    content, options, expected = generate(layout, seed)
    actual = read(content, **options)
    # A matrix has room for days that the record does not reach.
    xr.testing.assert_equal(actual.dropna("time", how="all"), expected.dropna("time", how="all"))
    assert all(actual[name].units == expected[name].units for name in expected)


def mutated(content, draw):
    if not content.startswith(b"PK"):
        content = content[: content.find(b"\n", 900) + 1] or content
    for _ in range(draw.randint(1, 4)):
        start = int(len(content) * draw.random() ** 2)
        end = start + draw.choice([0, 1, 1, 5, 40])
        elsewhere = content[draw.randrange(len(content) + 1) :][:60]
        junk = draw.choice([*JUNK, elsewhere, content[start:end]])
        content = content[:start] + junk * draw.choice([1, 1, 1, 2, 300]) + content[end:]
    return content


@contextmanager
def at_most(calls):
    """A cap on time that does not depend on the machine: the number of function calls."""

    def count(*_):
        nonlocal calls
        calls -= 1

    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(None)
    assert calls > 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_mutated_table_is_read_or_refused_within_a_cap(write, layout):
    content, options, _ = generate(layout, 0)
    draw = random.Random(layout)

    def read(path):
        with warnings.catch_warnings(), suppress(TableError):
            warnings.simplefilter("ignore", SolarWarning)
            assert "station" in read_table(path, **options).dims

    # The imports of a first reading are not to be counted.
    read(write(content[:500] + b"\x81\x8d\xff"))
    for _ in range(12):
        with at_most(3_000_000):
            assert peak_memory(read, write(mutated(content, draw))) < 50e6
