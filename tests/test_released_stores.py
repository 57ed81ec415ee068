"""Stores as released versions wrote them. Never regenerate one: add another for a new format."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import texloom
from support import commands
from texloom.algorithms.methods.registry import get_method
from texloom.pipeline.request import Request
from texloom.pipeline.storage.models import get_texture
from texloom.pipeline.storage.store import FORMAT, Store
from texloom.pipeline.texture import digest_of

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


def digest(*images):
    return hashlib.sha256(b"".join(np.asarray(image).tobytes() for image in images)).hexdigest()[:16]


def test_it_opens_whole(store):
    items = texloom.open_store(store)
    assert {item.texture: {name: digest(*item.mips(name)) for name in item.maps} for item in items} == PIXELS
    assert [(item.state, item.flags) for item in items] == [("done", ["similarity"])] * 2 + [("failed", [])]
    for words in (["verify"], ["status"], ["export", store.parent / "out"], ["report", "-o", store.parent / "site"]):
        assert commands.texloom(words[0], store, *words[1:]).code == 0
    assert "Removed 0" in commands.texloom("gc", store, "--delete").out


def test_a_request_keeps_its_id_but_for_its_methods_version(store):
    for item in texloom.open_store(store)[:2]:
        record = item.provenance["request"]
        assert get_texture(Store.open(str(store)), record["texture"]).digest == record["texture"]
        assert digest_of(Request.from_record(record).record | {"version": record["version"]}) == item.id


def test_pixels_change_only_with_the_methods_version(store):
    pixels = {}
    for item in texloom.open_store(store)[:2]:
        texture = get_texture(Store.open(str(store)), item.provenance["request"]["texture"])
        pixels[item.texture] = digest(texloom.synthesize(texture.maps["color"].pixels, (300, 200)))
    assert (get_method("patch").version, pixels) == (2, {"Wall": "75104c25755cb3bf", "grain": "be4a90d8e0baf02b"})
