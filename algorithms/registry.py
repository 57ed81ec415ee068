"""The methods by name. Each module has a `METHOD`, and is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texloom.algorithms.errors import unknown
from texloom.algorithms.parameters import canonical_name

if TYPE_CHECKING:
    from texloom.algorithms.method import Method

DEFAULT_METHOD = "patch"
MODULES = {
    "patch": "texloom.algorithms.patch",
    "debonet": "texloom.algorithms.debonet",
    "efros-leung": "texloom.algorithms.efros_leung",
    "wei": "texloom.algorithms.wei",
    "portilla-simoncelli": "texloom.algorithms.portilla_simoncelli",
    "heeger-bergen": "texloom.algorithms.heeger_bergen",
}


def get_method(name: object) -> "Method[Any]":
    """The method of this name, in any letter case and with any separator."""
    for known, module in MODULES.items():
        if canonical_name(str(name)).replace("-", "") == known.replace("-", ""):
            return import_module(module).METHOD
    raise unknown("method", name, MODULES)
