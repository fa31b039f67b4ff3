from contextlib import contextmanager

import pytest


@contextmanager
def local_cluster(**options):
    """A Dask cluster on this machine alone, and its client."""
    distributed = pytest.importorskip("distributed")
    options |= {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "worker_dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "5s"}),
        distributed.LocalCluster(threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster.scheduler_address, set_as_default=False) as client,
    ):
        yield cluster, client
