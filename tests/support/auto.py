"""Automatic choices on this process's threads, with real pilots or with scores that a test dictates."""

import numpy as np

from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.jobs.auto.trials import PilotScore, run_pilots
from texloom.pipeline.jobs.choices import Choices
from texloom.pipeline.jobs.tasks import Pilot
from texloom.pipeline.synthesis.recipe import Recipe


def picture(pixels, mask=None):
    return Texture({"color": Map(np.ascontiguousarray(np.atleast_3d(pixels)))}, mask)


def chosen(texture, method, scores=None, **given):
    """The recipe and the evidence. `scores(method, values)` gives a pilot's similarity and novelty."""

    def run(trial):
        if scores is None or trial.func is not run_pilots:
            return trial(texture, {})
        asked, *_, ranked = trial.args
        return [PilotScore(asked.name, rank, values, *scores(asked.name, values)) for rank, values in ranked]

    choices = Choices([(texture.digest, Recipe(method, given))])
    while isinstance(task := choices.queue.take(), Pilot):
        choices.report(task, run(task.trial))
    return task.chosen, task.evidence
