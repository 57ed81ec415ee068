"""Gives every Python process that a test starts the trial method, and the faults that its environment asks for."""

import os
import sys

from texloom.algorithms.methods.registry import MODULES
from texloom.pipeline import version

MODULES["trial"] = "support.trial_method"
version.VERSION = os.environ.get("TRIAL_VERSION", version.VERSION)
if os.environ.get("TRIAL_UNMOUNTED"):
    from texloom.pipeline.storage.buckets import DiskBucket

    DiskBucket.get = lambda *_: None
if os.environ.get("TRIAL_STILLBORN") and "texloom.pipeline.scheduling.local_workers" in sys.orig_argv:
    os.kill(os.getpid(), 9)
