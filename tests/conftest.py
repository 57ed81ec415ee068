import logging
import os
import runpy
from pathlib import Path

import pytest

from support.commands import save
from support.textures import blobs, bricks
from texloom.algorithms.methods.registry import MODULES

TESTS = Path(__file__).parent
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture
def trial(monkeypatch):
    """Adds the method of support/trial_method.py, here and in every process that the test starts."""
    monkeypatch.setitem(MODULES, "trial", "support.trial_method")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, (TESTS / "support" / "site", TESTS))), prepend=os.pathsep)


@pytest.fixture
def photos(tmp_path):
    """A folder with two pictures in photos/."""
    save(tmp_path / "photos" / "blobs.png", blobs())
    save(tmp_path / "photos" / "bricks.png", bricks())
    return tmp_path


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """A folder that holds the example pictures where a clone does."""
    folder = tmp_path_factory.mktemp("clone")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.argv", ["make_exemplars.py", str(folder / "examples" / "exemplars")])
        runpy.run_path(str(TESTS.parent / "examples" / "make_exemplars.py"), run_name="__main__")
    return folder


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
