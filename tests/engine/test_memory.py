import weakref

import numpy as np

from xsolar.engine import memory, threads


def test_memory_is_not_reused_while_any_view_of_it_lives():
    with memory.using([]):
        row = memory.empty((3, 4))[1, ::2]
        row[:] = 7
        memory.empty((3, 4))[:] = 0
        assert row.tolist() == [7, 7]


def test_memory_is_reused_from_one_item_to_the_next_and_in_nested_jobs():
    def inner(_):
        return memory.empty((2, 5))

    def outer(_):
        (array,) = threads.each(inner, [0], parallel=False)
        owners.append(array.base.base.obj)

    owners = []
    list(threads.each(outer, range(3), parallel=False))
    assert owners[0] is owners[1] is owners[2]


def test_a_larger_array_gets_memory_of_its_own():
    with memory.using([np.zeros(3)]):
        assert memory.empty((2, 4)).shape == (2, 4)


def test_nothing_is_kept_after_a_job():
    def owner(_):
        return weakref.ref(memory.empty((2, 2)).base.base.obj)

    assert [kept() for kept in list(threads.each(owner, range(4), parallel=True))] == [None] * 4
