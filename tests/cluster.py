"""A Dask cluster of real worker processes, on loopback only and with no dashboard."""

import logging
import os
from contextlib import contextmanager

import psutil
from distributed import Client, LocalCluster

from geogis.core.messages import Listener, listening

LOOPBACK = "127.0.0.1"


@contextmanager
def dask_cluster(workers=2):
    """Yield a client. Its ``scheduler.address`` is what ``--scheduler`` takes."""
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            # Dask serves its health page even without a dashboard.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            dashboard_address=None,
            worker_dashboard_address=None,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def killing_a_worker(client, label=None):
    """Kill one of the cluster's workers once the first tile (of the step ``label``) is done."""
    victims = [psutil.Process(min(client.run(os.getpid).values()))]

    class Killer(Listener):
        def progress(self, step, done, total):
            if victims and 0 < done < total and label in (None, step):
                victims.pop().kill()

    with listening(Killer()):
        yield
    assert not victims, "the work ended before a worker could be killed"
