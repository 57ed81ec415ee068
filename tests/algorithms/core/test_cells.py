import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from texloom.algorithms.core.cells import PHASES, Cell, CellGrid
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Cells

canvases = st.builds(Canvas, st.integers(1, 60), st.integers(1, 60), st.booleans(), st.booleans())
cuts = st.builds(lambda margin, spare: Cells(4 * margin + spare, margin), st.integers(2, 4), st.integers(0, 9))
seeded = settings(derandomize=True, deadline=None, max_examples=50)


def all_cells(grid):
    return list(grid.schedule())


def wrapped(canvas, region):
    rows, columns = np.arange(region.top, region.bottom), np.arange(region.left, region.right)
    return np.ix_(rows % canvas.height, columns % canvas.width)


@seeded
@given(canvases, cuts)
def test_cores_cover_the_canvas_once_and_frames_of_a_phase_never_touch_each_others_cores(canvas, cells):
    grid, covered = CellGrid(canvas, cells), np.zeros(canvas.region.shape, int)
    for phase in range(PHASES):
        cores = np.zeros_like(covered)
        for cell in (cell for cell in grid.schedule() if cell.phase == phase):
            cores[grid.core(cell).slices] += 1
        for cell in (cell for cell in grid.schedule() if cell.phase == phase):
            assert cores[wrapped(canvas, grid.frame(cell))].sum() == grid.core(cell).area
            assert max(grid.frame(cell).shape) <= cells.side + 2 * cells.margin
        covered += cores
    assert (covered == 1).all()
    assert len(all_cells(grid)) == grid.count


@seeded
@given(canvases, cuts)
def test_a_cell_knows_exactly_the_cores_of_earlier_phases(canvas, cells):
    grid, finished = CellGrid(canvas, cells), np.zeros(canvas.region.shape, bool)
    truth = np.arange(1, finished.size + 1, dtype=np.float32).reshape(*finished.shape, 1)
    for cell in all_cells(grid):
        pixels, known, hinted = grid.surroundings(cell, lambda other: truth[wrapped(canvas, grid.frame(other))], 1)
        frame = wrapped(canvas, grid.frame(cell))
        assert np.array_equal(known, finished[frame])
        assert not (known & hinted).any()
        assert np.array_equal(pixels, truth[frame] * (known | hinted)[..., None])
        finished[grid.core(cell).slices] = True


@seeded
@given(canvases, cuts, st.data())
def test_any_region_is_assembled_from_cells_whose_needs_come_first(canvas, cells, data):
    top, left = data.draw(st.integers(0, canvas.height - 1)), data.draw(st.integers(0, canvas.width - 1))
    bottom, right = data.draw(st.integers(top + 1, canvas.height)), data.draw(st.integers(left + 1, canvas.width))
    grid, region = CellGrid(canvas, cells), Region(top, left, bottom, right)
    truth = np.arange(canvas.region.area).reshape(*canvas.region.shape, 1)
    pieces = {}
    for cell in grid.schedule([region]):
        assert pieces.keys() >= set(grid.needs(cell))
        pieces[cell] = truth[wrapped(canvas, grid.frame(cell))]
    assert np.array_equal(grid.assemble(region, pieces.__getitem__), truth[region.slices])


def test_what_a_pixel_needs_does_not_grow_with_the_canvas():
    pixel = Region(3 * 64, 3 * 64, 3 * 64 + 1, 3 * 64 + 1)
    small, huge = (list(CellGrid(Canvas(side, side), Cells(64, 8)).schedule([pixel])) for side in (640, 2**30))
    assert small == huge


def test_a_frame_wraps_only_along_an_axis_that_it_spans_alone():
    assert CellGrid(Canvas(30, 100), Cells(64, 8)).canvas(Cell(0, 1)) == Canvas(30, 66, True, False)


def test_cells_have_seeds_of_their_own_unless_there_is_only_one():
    grid = CellGrid(Canvas(256, 256), Cells(64, 8))
    seeds = {grid.seed(cell, seed) for cell in all_cells(grid) for seed in (0, 1)}
    assert len(seeds) == 32
    assert max(seeds) < 2**63
    assert CellGrid(Canvas(64, 64), Cells(64, 8)).seed(Cell(0, 0), 7) == 7


def test_margins_that_would_overlap_are_refused():
    with pytest.raises(ValueError, match="overlap"):
        CellGrid(Canvas(100, 100), Cells(31, 8))
