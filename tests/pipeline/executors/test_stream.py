import time
from dataclasses import dataclass

import pytest

from texloom.pipeline.executors import stream
from texloom.pipeline.executors.cluster import Cluster, ClusterSpec
from texloom.pipeline.executors.tasks import Task, TaskQueue

performed = []  # the client fixture's worker is in this process


@dataclass(frozen=True, eq=False)
class Sleep(Task):
    kind = "sleep"
    pause: float = 0
    fails: bool = False


def perform(task):
    performed.append(task.name[0])
    time.sleep(task.pause)
    assert not task.fails


@pytest.fixture
def streamed(client):
    performed.clear()
    with Cluster(ClusterSpec(client), preload="") as cluster:
        yield stream.Stream(cluster, int, perform, None, int)


def test_a_batch_that_overruns_hands_its_other_tasks_back_in_halves(streamed, monkeypatch):
    monkeypatch.setattr(stream, "_OVERRUN", 0)
    tasks = [Sleep(name=(number,)) for number in range(7)]
    assert sorted(task.name[0] for task, _ in streamed.run(TaskQueue(tasks))) == list(range(7))
    assert (sorted(performed), streamed.batches) == (list(range(7)), 7)


class Sharing(Sleep):
    @property
    def shares(self):
        return f"texture {self.name[0] // 5}"


@pytest.mark.parametrize(("left", "batches"), [(1000, 2), (1, 5)])
def test_tasks_that_load_the_same_go_together_while_there_is_plenty_to_do(streamed, left, batches):
    streamed.seconds_left, streamed._cluster.window = lambda: left, lambda _: 10
    assert len(list(streamed.run(TaskQueue(Sharing(name=(number,), seconds=0.3) for number in range(10))))) == 10
    assert streamed.batches == batches


def test_a_failure_withdraws_the_backlog_that_is_no_longer_wanted(streamed, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_TASKS", 1)
    failed = []
    tasks = (Sleep(0.5 * (number > 10), number == 10, name=(number,), seconds=1) for number in range(100))
    for task, outcome in streamed.run(TaskQueue(tasks, lambda _: not failed)):
        failed.extend([task.name] if outcome.failure else [])
    assert (failed, streamed.batches) == ([(10,)], 100)
    assert len(performed) < 50
