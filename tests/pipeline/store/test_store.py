import errno
import io
import os
from pathlib import Path

import numpy as np
import pytest

import texloom
from support import commands
from support.runs import TILED, assert_as_undisturbed
from texloom import DamageError, RequestError, StoreError
from texloom.pipeline.store import buckets
from texloom.pipeline.store.store import FORMAT, Store


def test_a_newer_format_is_refused_by_name(tmp_path):
    Store.for_run(str(tmp_path), "run").put_record("", {"format": FORMAT + 1})
    with pytest.raises(RequestError, match=f"store format {FORMAT + 1}.*Upgrade texloom"):
        Store.for_run(str(tmp_path), "run")


@pytest.mark.parametrize("name", ["thesis.tex", "zarr.json", ".git/config"])
def test_a_folder_that_is_not_a_store_is_left_alone(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"zarr_format": 3, "node_type": "group"}')
    with pytest.raises(RequestError, match="not a texloom store"):
        Store.for_run(str(tmp_path), "run")
    assert len(list(tmp_path.iterdir())) == 1


def test_a_fresh_disk_or_an_interrupted_start_counts_as_empty(tmp_path):
    (tmp_path / "lost+found").mkdir()
    (tmp_path / ".1f.partial").touch()
    assert Store.for_run(str(tmp_path), "run").record("") == {"format": FORMAT}


@pytest.mark.parametrize("has_links", [True, False])
def test_the_first_writer_wins(tmp_path, monkeypatch, has_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links here")

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    store = Store.for_run(str(tmp_path), "run")
    assert [store.publish_record("analyses/key", {"digest": digest}) for digest in "ab"] == [{"digest": "a"}] * 2
    assert not list(tmp_path.rglob("*.partial"))


def test_arrays_of_any_kind_come_back_as_they_were(tmp_path, monkeypatch):
    monkeypatch.setattr("texloom.pipeline.store.store._ARRAY_CHUNK_BYTES", 16)
    arrays = {
        "zeros": np.zeros((3, 4), np.int16),
        "complex": np.arange(6).reshape(1, 2, 3) * np.complex64(1j),
        "rows": np.arange(15, dtype=np.uint16).reshape(5, 3),
        "flags": np.array([True, False]),
        "empty": np.zeros((0, 5), np.float32),
        "thin": np.zeros((5, 0), np.float32),
    }
    store = Store.for_run(str(tmp_path), "run")
    store.put_arrays("analyses/a", arrays, {"note": [1]})
    back, record = store.get_arrays("analyses/a")
    assert (back.keys(), record) == (arrays.keys(), {"note": [1]})
    for name, array in arrays.items():
        np.testing.assert_array_equal(back[name], array, strict=True)
        assert back[name].flags.writeable


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(('"shape": [5', f'"shape": [{side}') for side in (4, 6, -5, 5.0, 10**12, 10**30, "5, 5")),
        *(('"chunk_shape": [5', f'"chunk_shape": [{side}') for side in (0, 1.5, 4, 10**12, "true")),
        *(('"uint16"', name) for name in ('",int8"', '"int16"', '"object"', "null")),
        ("little", "big"),
    ],
)
def test_any_change_to_an_arrays_layout_is_damage_and_a_note_on_it_is_not(tmp_path, old, new):
    store, path = Store.for_run(str(tmp_path), "run"), tmp_path / "analyses/a/rows/zarr.json"
    store.put_arrays("analyses/a", {"rows": np.arange(15, dtype=np.uint16).reshape(5, 3)}, {})
    path.write_text(path.read_text().replace('"attributes": {}', '"attributes": {"note": 1}'))
    store.check_arrays("analyses/a")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(DamageError, match="analyses/a"):
        store.check_arrays("analyses/a")


def test_a_network_disk_that_stumbles_is_tried_again(tmp_path, monkeypatch):
    def read(*_, **__):
        if stumbles:
            raise OSError(stumbles.pop(), "Stale file handle")
        return io.BytesIO(b"data")

    monkeypatch.setattr(buckets, "_PAUSES", (0, 0))
    monkeypatch.setattr(buckets, "open", read, raising=False)
    stumbles = [errno.ESTALE] * 2
    assert buckets.DiskBucket(str(tmp_path)).get("key") == b"data"
    stumbles = [errno.ESTALE] * 3
    with pytest.raises(StoreError, match=r"cannot read the store .*Stale file handle"):
        buckets.DiskBucket(str(tmp_path)).get("key")


@pytest.mark.usefixtures("trial")
@pytest.mark.parametrize("refusal", [errno.EPERM, errno.EXDEV])
def test_a_run_on_nfs_or_without_hard_links(photos, client, monkeypatch, refusal):
    """As on NFS, the first file removed from each folder stays under another name, and is busy."""

    def unlink(path, **options):
        path = Path(path)
        if path.name.startswith(".nfs"):
            raise OSError(errno.EBUSY, "Device or resource busy")
        path.rename(path.with_name(".nfs0001"))

    def link(*_):
        raise OSError(refusal, "no hard links")

    job = commands.write_job(photos, **TILED | {"size": 1100, "scores": False})
    with monkeypatch.context() as patched:
        patched.setattr(os, "unlink", unlink)
        patched.setattr(os, "link", link)
        assert texloom.run(job, client)["computed"] == 1
        assert list(photos.glob("library.zarr/work/*/*/blocks/.nfs0001"))
        assert commands.texloom("gc", photos / "library.zarr", "--delete").code == 0
        (photos / "library.zarr/outputs").rename(photos / "gone")
        assert texloom.run(job, client)["computed"] == 1
    assert_as_undisturbed(job, client)
