from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.store.blocks import Block, Coverage, block_stages
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.outputs import at_level, level_count


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(1, 12_000), st.integers(1, 12_000), st.integers(1, 7000))
def test_every_chunk_of_every_level_has_one_writer_after_those_it_is_made_from(height, width, tile):
    canvas, writers, blocks = Region(0, 0, height, width), Counter(), []
    for stage in block_stages(canvas, tile):
        assert not Coverage(canvas, blocks).is_whole
        earlier = set(writers)
        for block in stage.blocks():
            assert Block.named(block.name) == block
            blocks.append(block)
            if block.first:
                assert {(block.first - 1, c) for c in at_level(block.region, block.first - 1).split(CHUNK)} <= earlier
            for level in range(block.first, block.last + 1):
                writers.update((level, chunk) for chunk in at_level(block.region, level).split(CHUNK))
    levels = range(level_count(height, width))
    assert writers == Counter((level, chunk) for level in levels for chunk in at_level(canvas, level).split(CHUNK))
    assert Coverage(canvas, blocks).is_whole
    assert [max(at_level(canvas, level).shape) <= CHUNK for level in levels] == [False] * (len(levels) - 1) + [True]
