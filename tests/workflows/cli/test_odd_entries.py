"""Links that point at themselves, NFS's leftovers and very deep folders."""

import pytest

from support.commands import save, texloom, write_job
from support.textures import blobs
from texloom.pipeline.exemplars import finding


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    save(folder / "photos/a.png", blobs())
    (folder / "photos/.nfs0000000001a2b3c400000001").write_bytes((folder / "photos/a.png").read_bytes())
    for name in ("loop", "photos/loop", "photos/self.png"):
        (folder / name).symlink_to(folder / name)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    return texloom("run", write_job(folder, textures="photos", method="heeger-bergen", workers=1, scores=False))


def test_a_bad_entry_fails_alone(run):
    assert "1 computed, 0 reused, 1 failed" in run.err
    assert "left out (a broken link): loop" in run.err
    assert ".nfs" not in run.err


@pytest.mark.parametrize(
    "command",
    ["export library.zarr loop", "report library.zarr -o loop", "synth photos/a.png -o loop/a.png", "run export.toml"],
)
def test_a_destination_that_points_at_itself_is_refused(folder, run, monkeypatch, command):
    write_job(folder, "export.toml", '[export]\nfolder = "loop"', method="heeger-bergen", workers=1)
    monkeypatch.chdir(folder)
    done = texloom(*command.split())
    assert done.code
    assert "loop" in done.err.splitlines()[-1]


def test_several_double_stars_list_each_folder_a_few_times(tmp_path, monkeypatch):
    picture, listed, list_folder = save(tmp_path / ("d/" * 20) / "a.png", blobs()), [], finding.visible_entries
    monkeypatch.setattr(finding, "visible_entries", lambda folder: listed.append(folder) or list_folder(folder))
    assert finding.find_textures("**/d/**/d/**/d/**/*.png", tmp_path) == [picture]
    assert len(listed) < 8 * 21
