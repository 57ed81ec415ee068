"""Gives every Python process that a test starts the trial method, and the faults that its environment asks for."""

import os
import sys

from texloom import pipeline
from texloom.algorithms.methods.registry import MODULES

MODULES["trial"] = "support.trial_method"
pipeline.VERSION = os.environ.get("TRIAL_VERSION", pipeline.VERSION)
if os.environ.get("TRIAL_UNMOUNTED"):
    from texloom.pipeline.store.buckets import DiskBucket

    DiskBucket.get = lambda *_: None
if os.environ.get("TRIAL_STILLBORN") and "texloom.pipeline.executors.local_workers" in sys.orig_argv:
    os.kill(os.getpid(), 9)
