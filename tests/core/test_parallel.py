import os
import socket
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from geogis import GeogisError
from geogis.core import parallel
from geogis.core.parallel import core_count, run_tiles
from tests.cluster import LOOPBACK, dask_cluster, killing_a_worker


@pytest.fixture(scope="module")
def client():
    with dask_cluster() as client:
        yield client


def tiles_of(count):
    return [(at, ("a", at)) for at in range(count)], count, "test"


def test_threads_keep_the_order_and_take_few_tiles_ahead():
    taken = []
    tiles = ((taken.append(at) or at,) for at in range(1000))
    results = run_tiles(pow, tiles, 1000, "test", shared=(2,))
    assert [next(results) for _ in range(4)] == [1, 2, 4, 8]
    assert len(taken) <= 4 + 2 * core_count()


def test_tiles_that_are_abandoned_are_not_waited_for():
    """The garbage collector closes them, at a moment when waiting can be a deadlock."""
    started, release, ended = threading.Event(), threading.Event(), []

    def work(at):
        if at:
            started.set()
            ended.append(release.wait(30))

    results = run_tiles(work, zip(range(2)), 2, "test")
    next(results)
    assert started.wait(30)
    results.close()
    assert ended == []
    release.set()


def test_the_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {LOOPBACK}


def test_shared_data_reach_each_worker_once(client):
    def work(table, at, pair):
        time.sleep(0.02)
        return table[at], pair, os.getpid(), id(table)

    client.amm.stop()  # Every two seconds, Dask's memory manager drops the copies that lie idle.
    table = np.arange(30.0) ** 2
    address = client.scheduler.address
    results = list(run_tiles(work, *tiles_of(30), shared=(table,), scheduler=address))
    assert [row[:2] for row in results] == [(at**2, ("a", at)) for at in range(30)]
    processes = {row[2] for row in results}
    assert os.getpid() not in processes
    assert len({row[2:] for row in results}) == len(processes)


def test_an_error_in_a_tile_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        list(run_tiles(lambda at, _: 1 / at, *tiles_of(3), scheduler=client))


def test_workers_with_another_version_are_refused(client, monkeypatch):
    monkeypatch.setattr(parallel, "__version__", "99")
    with pytest.raises(GeogisError, match="needs geogis 99"):
        list(run_tiles(max, *tiles_of(3), scheduler=client))


def test_the_work_survives_a_killed_worker(client):
    def work(table, at, _):
        time.sleep(0.02)
        return table[at]

    with killing_a_worker(client):
        results = list(run_tiles(work, *tiles_of(30), shared=(np.arange(30),), scheduler=client))
    assert results == list(range(30))


def test_a_silent_address_is_explained(monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE", 0.3)
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{reserved.getsockname()[1]}"
        with pytest.raises(GeogisError, match="No Dask scheduler answers"):
            list(run_tiles(max, *tiles_of(3), scheduler=address))


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GeogisError, match=r"dask\[distributed\]"):
        list(run_tiles(max, *tiles_of(3), scheduler=f"tcp://{LOOPBACK}:0"))
