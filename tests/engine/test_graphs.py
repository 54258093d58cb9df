import collections
import weakref

import dask
import dask.array as da
import pytest

from tests.reference import stations


class Archive:
    """Hands out chunks, and counts how often each is read and how many are alive at once."""

    def __init__(self, values):
        self.values, self.reads = values, collections.Counter()
        self.alive = self.most_alive = 0

    def read(self, start):
        chunk = self.values[start : start + 50].copy()
        self.reads[start] += 1
        self.alive += 1
        self.most_alive = max(self.most_alive, self.alive)
        weakref.finalize(chunk, self.release)
        return chunk

    def release(self):
        self.alive -= 1


def archived(name, days=2000):
    """Stations with one variable in an `Archive`."""
    ds = stations(days=days)
    archive = Archive(ds[name].values)
    chunks = [
        da.from_delayed(dask.delayed(archive.read)(start), (50, 3), float)
        for start in range(0, days, 50)
    ]
    return ds.assign({name: ds[name].copy(data=da.concatenate(chunks))}).chunk(time=50), archive


def score_of_fit(ds):
    return ds.solar.score(ds.solar.predict(ds.solar.fit()))


def test_chunks_are_read_again_for_the_metrics_rather_than_held():
    ds, archive = archived("rsds")
    ds.solar.fit().compute(scheduler="synchronous")
    assert set(archive.reads.values()) == {2}
    assert archive.most_alive <= 4


@pytest.mark.parametrize("name", ["rsds", "sund"])
def test_coefficients_alone_take_one_reading(name):
    ds, archive = archived(name)
    ds.solar.fit()[["a", "b", "a_stderr", "status"]].compute(scheduler="synchronous")
    assert set(archive.reads.values()) == {1}


def test_scoring_a_lazy_fit_holds_few_chunks():
    ds, archive = archived("sund")
    fit = ds.solar.fit(screen=False)
    ds.solar.score(ds.solar.predict(fit)).compute(scheduler="synchronous")
    assert set(archive.reads.values()) == {3}
    assert archive.most_alive <= 4


@pytest.mark.parametrize("days", [2000, 8000])
@pytest.mark.parametrize(("verb", "readings"), [(lambda ds: ds.solar.fit(), 2), (score_of_fit, 3)])
def test_the_search_for_dead_days_adds_no_reading_and_holds_few_chunks(verb, readings, days):
    """A chunk waits for the ends of its neighbours, however many of the 40 or 160 there are."""
    ds, archive = archived("sund", days)
    verb(ds).compute(scheduler="synchronous")
    assert set(archive.reads.values()) == {readings}
    assert archive.most_alive <= 12
