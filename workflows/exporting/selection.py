"""Which of a store's items an export takes."""

import logging
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import AUTO
from texloom.exporting.names import folded
from texloom.jobfile.export_table import Settings
from texloom.pipeline.store.catalogue import StoredItem

log = logging.getLogger("texloom")

RENEWS_SCORES = "Run their job again, which only scores them."
NEEDS_SCORES = "Set scores = true in the job and run it again; outputs that exist are only scored."
_NAMES_SHOWN = 12


def matching(items: Sequence[StoredItem], settings: Settings) -> list[StoredItem]:
    """The items, in any state, that pass the filters. A filter that nothing passes is refused."""
    textures = textures_named(settings.texture, {item.entry["texture"] for item in items})
    methods = methods_named(settings.method, {name for item in items for name in _methods_of(item)})
    seeds = {item.entry["seed"] for item in items}
    check_seeds(settings.seed, seeds)
    seeds = set(settings.seed) or seeds
    ids = _ids_starting(settings.id + settings.ids, {item.entry["id"] for item in items if item.entry["id"]})
    found = [
        item
        for item in items
        if item.entry["texture"] in textures and item.entry["seed"] in seeds and methods & _methods_of(item)
        if not ids or item.entry["id"] in ids
    ]
    if items and not found:
        raise RequestError("each filter matches some item, but no item matches them all. Leave one out.")
    return found


def worth_keeping(items: Sequence[StoredItem], settings: Settings) -> list[StoredItem]:
    """Finished items, less the flagged and all but each texture's best, if the settings say so."""
    if settings.skip_flagged:
        if items and not any(item.thresholds and item.scores for item in items):
            log.warning("nothing is flagged, since the job set no thresholds. Give it a [scores] table.")
        items = [item for item in items if not item.flags]
    if settings.best is None:
        return list(items)
    by_texture = defaultdict(list)
    for item in items:
        by_texture[item.entry["texture"]].append(item)
    for name, rivals in by_texture.items():
        if len(rivals) > settings.best and not any(item.scores for item in rivals):
            raise RequestError(f"best needs scores, and the outputs of {name} have none. {NEEDS_SCORES}")
    if unscored := sum(not item.scores for item in items):
        log.warning("%d outputs have no scores, and rank last. %s", unscored, NEEDS_SCORES)
    for name, rivals in by_texture.items():
        if len({item.scores_version for item in rivals if item.scores}) > 1:
            log.warning("some outputs of %s have older scores, and rank after the rest. %s", name, RENEWS_SCORES)
    kept = {id(item) for rivals in by_texture.values() for item in sorted(rivals, key=rank_of)[: settings.best]}
    return [item for item in items if id(item) in kept]


def textures_named(patterns: Sequence[str], known: Collection[str]) -> set[str]:
    """A name is first taken as it stands, then in any letter case, then as a glob."""
    found = set() if patterns else set(known)
    for typed in patterns:
        pattern = folded(typed.replace("\\", "/"))
        matches = [typed] if typed in known else [name for name in known if folded(name) == pattern]
        for glob in (pattern.replace("[", "[[]"), pattern):
            matches = matches or [name for name in known if fnmatchcase(folded(name), glob)]
        if not matches:
            raise _no_match("texture", typed, known)
        found.update(matches)
    return found


def methods_named(names: Sequence[str], known: Collection[str]) -> set[str]:
    found = set() if names else set(known)
    for typed in names:
        if not (matches := [name for name in known if _letters(name) == _letters(typed)]):
            raise _no_match("method", typed, known)
        found.update(matches)
    return found


def check_seeds(seeds: Sequence[int], known: Collection[int]) -> None:
    for seed in seeds:
        if seed not in known:
            nearest = min(known, key=lambda other: abs(other - seed), default=None)
            raise RequestError(f"no item has seed {seed}.{'' if nearest is None else f' The nearest is {nearest}.'}")


def _ids_starting(starts: Sequence[str], known: Collection[str]) -> set[str]:
    found, ordered = set(), sorted(known)
    for start in starts:
        matches = ordered[bisect_left(ordered, start) : bisect_left(ordered, start + "g")]
        if not matches:
            raise RequestError(f"no item has an id that starts with {start}. `texloom status --json` lists the ids.")
        if len(matches) > 1:
            raise RequestError(f"{len(matches)} ids start with {start}: {some_of(matches)}. Give more of it.")
        found.add(matches[0])
    return found


def some_of(names: Collection[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(sorted(names)[:_NAMES_SHOWN]) + more


def _no_match(kind: str, typed: str, known: Collection[str]) -> RequestError:
    by_folded = {folded(name): name for name in known}
    hint = "".join(f" Did you mean {by_folded[n]!r}?" for n in get_close_matches(folded(typed), by_folded, 1, 0.3))
    return RequestError(f"no item has the {kind} {typed!r}.{hint} Choose from: {some_of(known) or 'none yet'}.")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _methods_of(item: StoredItem) -> set[str]:
    return {item.entry["method"], *([AUTO] if "method" in item.entry["auto"] else [])}


def merit_of(item: StoredItem) -> float:
    from texloom.algorithms.scores import merit

    scores = {name: value for name, value in (item.scores or {}).items() if name != "seam" or item.entry["wrap"]}
    return merit(scores) if scores else 0.0


def rank_of(item: StoredItem) -> tuple[int, float, str]:
    """Merits of two versions of the scores say nothing of each other."""
    return -item.scores_version, -merit_of(item), str(item.entry["id"])
