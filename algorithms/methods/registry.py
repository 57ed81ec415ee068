"""The methods by name. Each module has a `METHOD`, and is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texloom.algorithms.core.errors import unknown
from texloom.algorithms.core.parameters import canonical_name

if TYPE_CHECKING:
    from texloom.algorithms.core.method import Method

DEFAULT_METHOD = "patch"
MODULES = {
    "patch": "texloom.algorithms.methods.patch",
    "debonet": "texloom.algorithms.methods.debonet",
    "efros-leung": "texloom.algorithms.methods.efros_leung",
    "wei": "texloom.algorithms.methods.wei",
    "portilla-simoncelli": "texloom.algorithms.methods.portilla_simoncelli",
    "heeger-bergen": "texloom.algorithms.methods.heeger_bergen",
}


def get_method(name: object) -> "Method[Any]":
    """The method of this name, in any letter case and with any separator."""
    for known, module in MODULES.items():
        if canonical_name(str(name)).replace("-", "") == known.replace("-", ""):
            return import_module(module).METHOD
    raise unknown("method", name, MODULES)
