import logging
import os

import pytest

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(scope="session")
def client():
    """A real Dask cluster on this process's threads, for tests that need a store but not processes of their own."""
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", silence_logs=logging.ERROR, **loopback
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
