import numpy as np

import texloom as api
from support.commands import load, save, texloom, write_job
from support.textures import bricks
from support.views import camera, leans, photograph

SHAPE = 150, 200
VIEW = camera(SHAPE, 25, 20, 3)


def test_a_job_finds_corners_or_takes_a_textures_own_and_makes_what_the_command_does(tmp_path):
    wall = bricks(96, 96, 12)
    slanted = save(tmp_path / "slanted.png", photograph(wall, VIEW, SHAPE))
    save(tmp_path / "frontal.png", wall)
    own = {"name": "own", "path": str(slanted), "corners": [[20, 10], [90, 15], [95, 70], [10, 60]]}
    methods = [{"name": "heeger-bergen", "corners": "auto"}]
    job = {"store": tmp_path / "s", "textures": [str(tmp_path / "*.png"), own], "size": "same", "methods": methods}
    api.run(job | {"workers": 1, "scores": False})
    items = {item.texture: item for item in api.open_store(tmp_path / "s")}
    assert "corners" not in items["frontal"].params
    assert items["own"].params["corners"] == "20,10 90,15 95,70 10,60"
    found = items["slanted"].params["corners"]
    assert leans([point.split(",") for point in found.split()], VIEW).max() < 1.5

    done = texloom(
        "synth", slanted, "--size=same", "--method=heeger-bergen", "-pcorners=auto", "-o", tmp_path / "o.png"
    )
    assert f'found corners="{found}"' in done.err
    np.testing.assert_array_equal(load(tmp_path / "o.png"), items["slanted"].maps["color"])


def test_extend_grows_the_straightened_picture():
    wall = bricks(40, 40)
    grown = api.extend(wall, (28, 24), "efros-leung", wrap=False, corners="4,8 28,8 28,28 4,28")
    np.testing.assert_array_equal(grown[2:22, 2:26], wall[8:28, 4:28])


def test_fill_refuses_corners(tmp_path):
    save(tmp_path / "a.png", bricks())
    (job := write_job(tmp_path, operation="fill", hole="a.png", size="same")).write_text(
        job.read_text().replace('"photos/*.png"', '[{ path = "a.png", corners = "auto" }]')
    )
    assert "has corners, but fill keeps a picture as it is" in texloom("plan", job).err
