"""A method with its parameters, checked and in canonical form."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError, unknown
from texloom.algorithms.core.method import Method
from texloom.algorithms.core.parameters import AUTO, Spec, canonical_name, specs
from texloom.algorithms.methods.registry import DEFAULT_METHOD, MODULES, get_method
from texloom.pipeline.exemplars.atlas import part_regions
from texloom.pipeline.exemplars.preparation import LARGEST_SIDE, Preparation, check_preparation, prepared_shape
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.operation import ANY_GUIDE, EXTEND, FILL, SYNTH, TILEABLE, Operation


def method_name(name: object) -> str:
    """The canonical name of a method, or "auto"."""
    if canonical_name(str(name)) == AUTO:
        return AUTO
    try:
        return get_method(name).name
    except RequestError:
        raise unknown("method", name, [*MODULES, AUTO]) from None


def accepted(method: str) -> dict[str, Spec]:
    """The parameters that may stand beside a method: its own, those that prepare the exemplar, and the operation."""
    return ({} if method == AUTO else specs(get_method(method).params)) | specs(Preparation) | specs(Operation)


def convert(method: str, key: object, value: Any, image_digest: Callable[[Any], str]) -> tuple[str, Any]:
    """One parameter's canonical name and value. `image_digest` reads the picture that an image parameter names."""
    known = {name: spec for name, spec in accepted(method).items() if name not in specs(Operation)}
    name = canonical_name(str(key)).replace("-", "_").replace("neighbourhood", "neighborhood")
    if name not in known:
        raise RequestError(f"{method}: {unknown('parameter', key, known)}")
    try:
        if known[name].image:
            return name, "" if value is None or (isinstance(value, str) and not value) else image_digest(value)
        return name, known[name].convert(value)
    except (ValueError, TypeError) as error:
        raise RequestError(f"{method}: parameter {name}: {error}") from None


@dataclass(frozen=True)
class Recipe:
    """`given` holds what the user set, with pictures as their digests. Until `is_chosen`, some of it is "auto"."""

    name: str
    given: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, method: object, values: Mapping[Any, Any], image_digest: Callable[[Any], str]) -> "Recipe":
        name = method_name(method)
        recipe = cls(name, dict(convert(name, key, value, image_digest) for key, value in values.items()))
        recipe.check_together()
        return recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return Recipe, (self.name, dict(self.given))

    def check_together(self) -> None:
        """Refuse values that are each fine but do not go together."""
        if self.name != AUTO:
            self.params  # noqa: B018 (the dataclass checks itself)
            if (self.preparation.flips or self.preparation.turns) and not self.method.uses_parts:
                raise RequestError(f"{self.name} cannot draw on flips or turns. Use the patch method.")
            if self.preparation.alpha_mask and not self.method.fills:
                raise RequestError(f"{self.name} cannot use alpha as a mask. Use the patch method.")
        self._check_operation()

    def _check_operation(self) -> None:
        operation, method = self.task.operation, self.method if self.has_method else None
        if operation in (FILL, EXTEND) and not (method and method.fills):
            able = ", ".join(name for name in MODULES if get_method(name).fills)
            raise RequestError(f"{self.name} cannot fill or extend. Choose from: {able}.")
        if operation == TILEABLE and not (method and method.makes_tileable):
            raise RequestError(f"{self.name} cannot make a picture tileable. Use the patch method.")
        if self.task.guide and not (method and method.guiding(self.params)):
            raise RequestError(f"{self.name} cannot follow a guide. Use the patch method, or leave the guide out.")
        if self.task.guide and operation != SYNTH:
            raise RequestError(f"{operation} cannot follow a guide. Leave one of them out.")
        if method and method.neighbours(self.params, 0) and (self.task.guide or operation != SYNTH):
            asked = "a guide" if self.task.guide else operation
            raise RequestError(f"{asked} cannot make a set, whose edges are shared. Leave one of them out.")
        allowed = {"weights"} if operation == FILL else {"weights", "rescale", "even_light", "corners"}
        for name in sorted(self.changed.keys() & specs(Preparation).keys() - allowed) if operation != SYNTH else ():
            raise RequestError(
                f"parameter {name} changes the exemplar, which {operation} keeps as it is. Leave it out."
            )

    @property
    def has_method(self) -> bool:
        return self.name != AUTO

    @cached_property
    def task(self) -> Operation:
        return self._instance(Operation)

    @cached_property
    def plain(self) -> "Recipe":
        """For synthesis with no guide."""
        return Recipe(self.name, {name: value for name, value in self.given.items() if name not in specs(Operation)})

    @cached_property
    def method(self) -> Method[Any]:
        return get_method(self.name)

    @cached_property
    def params(self) -> Any:
        return self._instance(self.method.params)

    @cached_property
    def preparation(self) -> Preparation:
        return self._instance(Preparation)

    @cached_property
    def changed(self) -> dict[str, Any]:
        """Only what differs from the defaults is hashed, so that a new parameter changes no id."""
        known = accepted(self.name)
        return {name: value for name, value in sorted(self.given.items()) if value != known[name].default}

    @cached_property
    def automatic(self) -> list[str]:
        """What is left to choose: "method", or names of parameters."""
        known = accepted(self.name)
        return ["method"] if self.name == AUTO else [n for n, v in self.given.items() if v == AUTO and known[n].auto]

    @property
    def is_chosen(self) -> bool:
        return not self.automatic

    @cached_property
    def images(self) -> dict[str, str]:
        """The digest of each picture that a parameter names."""
        return {
            name: value
            for name, value in self.changed.items()
            if accepted(self.name)[name].image and value != ANY_GUIDE
        }

    @property
    def start_image(self) -> str | None:
        return next(
            (value for name, value in self.plain.images.items() if not accepted(self.name)[name].analysis), None
        )

    @cached_property
    def complete(self) -> dict[str, Any]:
        return dataclasses.asdict(self.params) | dataclasses.asdict(self.preparation)

    def with_values(self, **values: Any) -> "Recipe":
        return Recipe(self.name, {**self.given, **values})

    def with_corners(self, find: Callable[[], str]) -> "Recipe":
        """With what `find` gives in place of "auto", so that a request holds the points themselves."""
        if self.given.get("corners") != AUTO:
            return self
        others = {name: value for name, value in self.given.items() if name != "corners"}
        return Recipe(self.name, others | ({"corners": found} if (found := find()) else {}))

    @cached_property
    def analysed(self) -> dict[str, Any]:
        """The part of `changed` that the analysis depends on."""
        own = {name: value for name, value in self.changed.items() if accepted(self.name)[name].analysis}
        return own | {"guide": ANY_GUIDE} if self.task.guide else own

    def analysis_key(self, texture: str, version: int | None = None) -> str:
        return digest_of(["analysis", texture, self.name, version or self.method.version, self.analysed])

    def exemplar_shape(self, texture: Texture) -> tuple[int, int, int]:
        height, width = prepared_shape(texture, self.preparation)
        return min(height, LARGEST_SIDE), min(width, LARGEST_SIDE), texture.maps[texture.main].pixels.shape[2]

    def picture_shape(self, texture: Texture) -> tuple[int, int]:
        """Of the first picture, once it is prepared."""
        first = dataclasses.replace(texture, parts=part_regions(texture)[:1]) if texture.parts else texture
        return prepared_shape(first, dataclasses.replace(self.preparation, turns=False))

    def check(self, texture: Texture) -> None:
        """Refuse, before any work, a texture that this recipe cannot serve."""
        if self.task.operation != SYNTH and texture.parts:
            raise RequestError(f"{self.task.operation} works on one picture or material, not on several combined.")
        if self.task.operation != FILL or max(texture.shape) <= LARGEST_SIDE:
            check_preparation(texture, self.preparation)
        if self.name == AUTO:
            return
        if len(texture.maps) > 1 and not self.method.copies:
            raise RequestError(
                f"{self.name} computes new values, so it cannot keep a material's maps aligned. "
                "Use patch or efros-leung, or name one map's file."
            )
        if len(texture.parts) > 1 and not self.method.uses_parts:
            raise RequestError(f"{self.name} cannot draw on several exemplars. Use the patch method.")
        if texture.mask is not None and not self.method.fills:
            raise RequestError(f"{self.name} cannot use a mask. Use patch, efros-leung or portilla-simoncelli.")
        self.method.check(self.exemplar_shape(texture), self.params)

    def seconds_per_pixel(self, texture: Texture) -> float:
        recipe = Recipe(DEFAULT_METHOD, self.given) if self.name == AUTO else self
        return recipe.method.seconds_per_pixel(recipe.exemplar_shape(texture), recipe.params)

    def _instance(self, kind: Any) -> Any:
        """Defaults stand in for what is still to be chosen."""
        return kind(**{n: v for n, v in self.given.items() if n in specs(kind) and n not in self.automatic})
