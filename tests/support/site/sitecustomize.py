"""Gives every Python process that a test starts the trial method, and another version number if asked."""

import os

from texloom.algorithms.registry import MODULES
from texloom.pipeline import version

MODULES["trial"] = "support.trial_method"
version.VERSION = os.environ.get("TRIAL_VERSION", version.VERSION)
