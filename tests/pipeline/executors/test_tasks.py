import random
from dataclasses import dataclass

from texloom.pipeline.executors.tasks import Task, TaskQueue
from texloom.pipeline.executors.threads import run_on_threads


@dataclass(frozen=True, eq=False)
class Plain(Task):
    kind = "plain"


class Other(Plain):
    kind = "other"


def plain(number, *needs):
    return Plain(name=(number,), needs=tuple(("plain", each) for each in needs))


def test_each_task_runs_once_and_after_those_that_it_needs():
    chance, done = random.Random(0), set()
    tasks = [plain(n, *chance.sample(range(max(0, n - 50), n), min(n, 3))) for n in range(500)]
    queue = TaskQueue(tasks)
    queue.lookahead = 10
    ended = []
    for task, had_its_needs in run_on_threads(lambda task: set(task.needs) <= done, queue, 4):
        done.add(task.key)
        ended.append(had_its_needs)
    assert (ended, len(done)) == ([True] * 500, 500)


def test_it_reads_only_a_bounded_way_past_a_slow_task():
    rest = (plain(n, *[0] * bool(n)) for n in range(10**9))
    queue = TaskQueue(rest)
    queue.lookahead = 20
    first = queue.take()
    assert (queue.take(), next(rest).name) == (None, (21,))
    queue.finish(first)
    assert [queue.take().name for _ in range(3)] == [(1,), (2,), (3,)]


def test_one_kind_can_be_asked_for_and_otherwise_the_oldest_goes_first():
    first, other, second = plain(0), Other(name=(0,)), plain(1)
    queue = TaskQueue(())
    for task in (first, other, second):
        queue.add(task)
    assert [queue.take(), queue.take("plain"), queue.take("plain"), queue.take()] == [first, second, None, other]


def test_an_unwanted_task_is_dropped_and_frees_its_followers():
    queue = TaskQueue([plain(0), plain(1, 0), plain(2, 1)], lambda task: task.name != (1,))
    assert [task.name for task, _ in run_on_threads(id, queue, 2)] == [(0,), (2,)]


def test_a_key_that_comes_again_is_waited_for_again():
    old, new, follower = plain(0), plain(0), plain(1, 0)
    queue = TaskQueue([old, new, follower])
    assert [queue.take(), queue.take()] == [old, new]
    queue.finish(old)
    assert queue.take() is None
    queue.finish(new)
    assert queue.take() is follower
