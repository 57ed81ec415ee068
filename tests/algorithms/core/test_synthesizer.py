import numpy as np
import pytest

from texloom.algorithms.core.cells import Cell
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Cells, Constraints, Synthesis
from texloom.algorithms.core.sources import PixelSources
from texloom.algorithms.core.synthesizer import Synthesizer

EXEMPLAR = np.arange(100, dtype=np.float32).reshape(10, 10, 1) / 100
CELLS = Cells(16, 2)


class Recorder:
    """A method whose pixels depend on its seed and on every known pixel, and which keeps what it was asked."""

    def __init__(self, *, copies, cells=CELLS):
        self.copies, self._cells, self.calls = copies, cells, []

    def cells(self, params):
        return self._cells

    def synthesize(self, analysis, params, canvas, region, seed, constraints=None):
        self.calls.append((canvas, region, seed, constraints))
        has_known = constraints is not None and constraints.known is not None
        seen = round(100 * constraints.pixels[constraints.known].sum()) if has_known else 0
        index = np.random.default_rng([seed, seen]).integers(100, size=region.shape)
        if self.copies:
            return Synthesis(sources=PixelSources.exact(index), notes={"made": True})
        return Synthesis(pixels=EXEMPLAR.reshape(100, 1)[index], notes={"made": True})


def synthesizer(method, canvas, **rest):
    return Synthesizer(method, None, {}, EXEMPLAR, canvas, 5, **rest)


def pixels_of(result):
    return result.sources.gather(EXEMPLAR) if result.sources else result.pixels


def test_a_window_method_gets_the_region_as_it_is():
    method, canvas, region, given = Recorder(copies=True, cells=None), Canvas(99, 99), Region(1, 2, 3, 4), Constraints()
    synthesizer(method, canvas, given=given).region(region)
    assert method.calls == [(canvas, region, 5, given)]


def test_one_cell_is_the_plain_method():
    method, canvas = Recorder(copies=False), Canvas(16, 9, True, False)
    assert synthesizer(method, canvas).region(canvas.region).notes == {"made": True}
    assert method.calls == [(canvas, canvas.region, 5, None)]


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("tile", [13, 32])
def test_tiles_of_any_size_agree_whether_cells_copy_or_compute(tile, wrap):
    canvas = Canvas(50, 70, wrap, wrap)
    whole = pixels_of(synthesizer(Recorder(copies=False), canvas).region(canvas.region))
    for region in canvas.region.split(tile):
        assert np.array_equal(
            pixels_of(synthesizer(Recorder(copies=True), canvas).region(region)), whole[region.slices]
        )


def test_finished_cells_are_not_computed_again():
    method, canvas = Recorder(copies=True), Canvas(32, 32)
    made, cells = synthesizer(method, canvas), {}
    for cell in made.grid.schedule():
        cells[cell], _ = made.cell(cell, cells.__getitem__)
    assembled = made.region(canvas.region, cells.__getitem__)
    assert len(method.calls) == 4
    assert np.array_equal(pixels_of(assembled), pixels_of(made.region(canvas.region)))


@pytest.mark.parametrize("copies", [False, True])
def test_given_pixels_reach_the_cells_with_a_hole_and_the_others_are_skipped(copies):
    method, canvas = Recorder(copies=copies), Canvas(48, 48, False, False)
    pixels, known = np.random.default_rng(0).random((48, 48, 1), np.float32), np.ones((48, 48), bool)
    known[22:26, 22:26] = False
    synthesizer(method, canvas, given=Constraints(pixels, known, exemplar_at=(0, 1))).region(canvas.region)
    [(_, _, _, got)] = method.calls
    assert np.array_equal(got.known, known[14:34, 14:34])
    assert np.array_equal(got.pixels[got.known], pixels[14:34, 14:34][got.known])
    assert got.exemplar_at == (-14, -13)


def test_the_start_image_is_cut_to_the_frame_across_the_wrap():
    method = Recorder(copies=False)
    synthesizer(method, Canvas(32, 32), start=lambda region: region).cell(Cell(0, 0), {}.__getitem__)
    assert method.calls[0][3] == Constraints(start=Region(-2, -2, 18, 18))
