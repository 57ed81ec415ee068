"""Results that are kept for as long as an array lives, since every tile asks for them again."""

import weakref
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


def once_per_array(function: Callable[..., Result]) -> Callable[..., Result]:
    """The first argument is an array, or a record of arrays.

    The others must be the same whenever it is, and the result must not hold it.
    """
    results: dict[int, Result] = {}

    def remembered(array: object, *others: Any) -> Result:
        if id(array) not in results:
            results.setdefault(id(array), function(array, *others))
            weakref.finalize(array, results.pop, id(array), None)
        return results[id(array)]

    return remembered
