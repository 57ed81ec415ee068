from collections import Counter
from itertools import islice

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.jobs.tasks import Target, output_tasks
from texloom.pipeline.store.blocks import Coverage, block_stages
from texloom.pipeline.store.outputs import at_level
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Request

pytestmark = pytest.mark.usefixtures("trial")


def target(size, cell=0, **more):
    return Target(Request("texture", Recipe("trial", {"cell": cell}), size, True, 0), **more)


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    size=st.tuples(st.integers(1, 6000), st.integers(1, 6000)),
    cell=st.sampled_from([0, 700]),
    tiles=st.tuples(st.integers(1, 3000), st.integers(1, 3000)),
    written=st.integers(0, 30),
)
def test_each_task_follows_all_that_it_reads_and_the_last_follows_all(size, cell, tiles, written):
    aim = target(size, cell)
    canvas, (analysis,) = aim.request.canvas.region, aim.after_analysis
    earlier = islice((block for stage in block_stages(canvas, tiles[0]) for block in stage.blocks()), written)
    tasks, before, blocks = list(output_tasks(aim, tiles[1], Coverage(canvas, earlier))), {analysis: set()}, {}
    for task in tasks:
        before[task.key] = set(task.needs).union(*(before[key] for key in task.needs))
        if block := getattr(task, "block", None):
            blocks[task.key] = block
            read = {key for key, b in blocks.items() if b.last == block.first - 1 and b.region.overlap(block.region)}
            assert read <= before[task.key]
    assert [task.is_last for task in tasks] == [False] * (len(tasks) - 1) + [True]
    assert before[tasks[-1].key] == before.keys() - {tasks[-1].key}
    assert Coverage(canvas, blocks.values()).is_whole


def test_the_largest_output_gives_its_first_tasks_without_making_the_rest():
    first = islice(output_tasks(target((2**20, 2**20), cell=16), 512), 3)  # of 4 billion
    assert [task.cell for task in first] == [(0, 0), (0, 2), (0, 4)]


def test_a_repair_has_only_the_lost_chunks_and_the_cells_under_them():
    aim = target((8192, 8192), cell=512, analysis="digest", repairing=True)
    lost = [(0, Region(0, 0, 512, 512)), (2, at_level(Region(2048, 0, 4096, 2048), 2))]
    tasks = output_tasks(aim, 512, Coverage.all_but(aim.request.canvas.region, lost))
    assert Counter(task.kind for task in tasks) == {"cell": 1, "synthesize": 1, "mips": 1}
