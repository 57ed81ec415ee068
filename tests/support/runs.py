"""Jobs of the trial method, and the check that ends every test of a fault."""

import os

import texloom
from support.commands import TEXLOOM, output_bytes
from support.processes import started

ONE_PHOTO = {"textures": "photos/blobs.png", "method": "trial"}
TILED = ONE_PHOTO | {"size": "2000x1500", "tile": 512}  # twelve tiles


def assert_as_undisturbed(job, client, store=None):
    texloom.run(job, client, store=job.parent / "undisturbed.zarr")
    made, expected = output_bytes(store or job.parent / "library.zarr"), output_bytes(job.parent / "undisturbed.zarr")
    assert made.keys() == expected.keys()
    assert len(made) > 3
    assert [key for key in made if made[key] != expected[key]] == []


def slow_run(job, *words, pause=0.3, **options):
    return started(*TEXLOOM, "run", job, "--json", *words, env=os.environ | {"TRIAL_PAUSE": str(pause)}, **options)


def tiles_done(folder):
    return len(list(folder.glob("library.zarr/work/*/*/blocks/0-*")))
