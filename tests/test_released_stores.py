"""Stores as released versions wrote them. Never regenerate one: add another for a new format."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import texloom
from support import commands
from texloom.algorithms.registry import get_method
from texloom.pipeline.request import Request
from texloom.pipeline.storage.models import get_texture
from texloom.pipeline.storage.store import FORMAT, Store

STORES = Path(__file__).parent / "stores"
PIXELS = {
    "Wall": {"color": "3f78112dff6f3596", "height": "a30ab189cd9f7db7"},
    "grain": {"color": "3795c9065ea5f046"},
    "cut": {},
}


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, tmp_path):
    shutil.unpack_archive(STORES / f"format-{request.param}.zip", tmp_path / "store")
    return tmp_path / "store"


def test_it_opens_whole(store):
    def digest(levels):
        return hashlib.sha256(b"".join(level.compute().tobytes() for level in levels)).hexdigest()[:16]

    items = texloom.open_store(store)
    assert {item.texture: {name: digest(item.mips(name)) for name in item.maps} for item in items} == PIXELS
    assert [(item.state, item.flags) for item in items] == [("done", ["similarity"])] * 2 + [("failed", [])]
    for words in (["verify"], ["status"], ["export", store.parent / "out"], ["report", "-o", store.parent / "site"]):
        assert commands.texloom(words[0], store, *words[1:]).code == 0
    assert "Removed 0" in commands.texloom("gc", store, "--delete").out


def test_a_request_keeps_its_id_and_pixels_unless_its_method_has_a_new_version(store):
    item = texloom.open_store(store)[1]
    record = item.provenance["request"]
    if record["version"] != get_method(record["method"]).version:
        pytest.skip("the method has a new version")
    texture = get_texture(Store.open(str(store)), record["texture"])
    assert (texture.digest, Request.from_record(record).id) == (record["texture"], item.id)
    assert np.array_equal(texloom.synthesize(texture.maps["color"].pixels, item.size), item.maps["color"].compute())
