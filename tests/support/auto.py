"""Automatic choices on this process's threads, with real pilots or with scores that a test dictates."""

from functools import partial

import numpy as np

from texloom.pipeline.executors.flows import Step, run_in_threads
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.jobs.auto import choose
from texloom.pipeline.jobs.auto.trials import Pilot, fly
from texloom.pipeline.synthesis.recipe import Recipe


def picture(pixels, mask=None):
    return Texture({"color": Map(np.ascontiguousarray(np.atleast_3d(pixels)))}, mask)


def chosen(texture, method, scores=None, **given):
    """The recipe and the evidence. `scores(method, values)` gives a pilot's similarity and novelty."""

    def run(trial):
        if scores is None or trial.func is not fly:
            return trial(texture, {})
        asked, *_, ranked = trial.args
        return [Pilot(asked.name, rank, values, *scores(asked.name, values)) for rank, values in ranked]

    return run_in_threads(choose(Recipe(method, given), lambda trial, _: Step(partial(run, trial))), 1)
