"""The names that vendors give to a material's maps, and what each means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import NamedTuple

from texloom.algorithms.core.errors import RequestError

# Each map's name, then its synonyms, without separators.
_SYNONYMS = {
    "color": "colour col albedo alb basecolor basecolour basemap diffuse diff diffusecolor albedotransparency d bc c "
    "diffuseoriginal",
    "normal": "normals nor nrm norm nml nrml n",
    "normal_gl": "norgl nrmgl normalopengl normalogl openglnormal",
    "normal_dx": "nordx nrmdx normaldirectx directxnormal",
    "bent_normal": "bentnormals normalbent",
    "height": "displacement displace disp displ depth h",
    "bump": "",
    "roughness": "rough rgh r",
    "gloss": "glossiness smoothness",
    "metalness": "metallic metal mtl m",
    "ao": "ambientocclusion occlusion occ mixedao",
    "opacity": "alpha transparency alphamasked",
    "arm": "orm occlusionroughnessmetallic occlusionroughnessmetalness aoroughmetal",
    "rma": "",
    "mra": "mrao",
    "metallic_roughness": "metalroughness",
    "metallic_smoothness": "",
    "rough_ao": "",
    "specular": "spec specularlevel refl reflection s",
    "specular_color": "speccolor",
    "emission": "emissive emit emissioncolor emissivecolor e",
    "translucency": "translucent subsurface sss scattering",
    "transmission": "",
    "cavity": "",
    "curvature": "",
    "thickness": "",
    "fuzz": "sheen",
    "anisotropy": "anisotropystrength anisotropylevel",
    "anisotropy_rotation": "anisotropyangle",
    "ior": "specior",
    "mask": "",
    "id": "idmap materialid objectid",
}
ROLES = tuple(_SYNONYMS)
COLOR_ROLES = ("color", "emission", "specular_color", "translucency")
RELIEF_ROLES = ("height", "bump")
_BY_WORD = {word: name for name, words in _SYNONYMS.items() for word in (name.replace("_", ""), *words.split())}

# Words end at separators, at changes of case and between letters and digits; "4K" is one word.
_WORD = re.compile(r"\d+[kK](?![a-z])|\d+x\d+|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W_a-zA-Z\d]+")
_QUALIFIER = re.compile(r"\d+k?|\d+x\d+|jpe?g|png|tiff?|exr|tga|bits?|var|lod|v|map|tex|raw|srgb|linear|hires")
_WORKFLOW = re.compile(r"(?<=\dK)_(METALNESS|SPECULAR)$")  # Poliigon ends every file's name so
_SIZE = re.compile(r"\d+k|\d+x\d+|jpe?g|png|tiff?|exr|tga")
_SAFE_NAME = re.compile(r"[a-z0-9][a-z0-9_]{0,63}")


class MapFile(NamedTuple):
    """What a file's name says."""

    material: str  # the words before the map's, in lower case
    name: str
    suffix: str  # the end of the stem as it is written, from the separator before the map's word
    initial: bool  # the map's word is a single letter, which is weak evidence


def words_of(stem: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(unicodedata.normalize("NFC", stem))]


def parse_file_names(files: Iterable[str]) -> dict[str, MapFile]:
    """The files that are named as maps.

    "rusty_metal_roughness" is a map of "rusty" or of "rusty metal": the reading that most other files share wins.
    """
    readings = {file: list(_readings(PurePath(file).stem)) for file in files}
    votes = Counter(reading.material for options in readings.values() for reading in options)
    return {
        file: max(options, key=lambda reading: votes[reading.material]) for file, options in readings.items() if options
    }


def _readings(stem: str) -> Iterator[MapFile]:
    """From the right, past sizes and formats, since a material's own name may hold the word of a map. Longest first."""
    stem = unicodedata.normalize("NFC", stem)
    workflow = _WORKFLOW.search(stem)
    for length in (workflow.start(), len(stem)) if workflow else (len(stem),):
        matches = list(_WORD.finditer(stem, 0, length))
        words = [match[0].casefold() for match in matches]
        end = len(words)
        while end and _QUALIFIER.fullmatch(words[end - 1]) and "".join(words[end - 2 : end]) not in _BY_WORD:
            end -= 1
        for start in range(max(0, end - 3), end):
            word, before = "".join(words[start:end]), stem[: matches[start].start()]
            if word in _BY_WORD and not (len(word) <= 2 and before[-1:].isalnum()):
                material = words[:start] or filter(str.isdigit, words[end:])  # metal_01 and color_02 are strangers
                yield MapFile(" ".join(material), _BY_WORD[word], stem[len(before.rstrip("_-. ")) :], len(word) == 1)


def material_of(stem: str) -> str:
    """A material's name without the sizes and formats in it, which may differ from map to map."""
    return "".join(word for word in words_of(stem) if not _SIZE.fullmatch(word))


def without_sizes(name: str) -> str:
    """A material's name as it is written, less the sizes and formats at its end."""
    for match in reversed(list(_WORD.finditer(name))):
        if not _SIZE.fullmatch(match[0].casefold()):
            break
        name = name[: match.start()]
    return name.strip("_-. ")


def beyond_name(stem: str) -> Iterator[tuple[str, list[str], bool]]:
    """Each way to read a stem as a material's name, more words, and whether a separator parts them. Longest first."""
    stem = _WORKFLOW.sub("", unicodedata.normalize("NFC", stem))
    matches = [match for match in _WORD.finditer(stem) if not _SIZE.fullmatch(match[0].casefold())]
    words = [match[0].casefold() for match in matches]
    for count in range(len(words), 0, -1):
        apart = count == len(words) or not stem[matches[count].start() - 1].isalnum()
        yield "".join(words[:count]), words[count:], apart


def name_from(words: Iterable[str]) -> str:
    """A name for a map of no known kind."""
    return map_name("_".join(word for word in words if word.isascii())[-64:].strip("_") or "map")


def is_role(typed: object) -> bool:
    """Whether a name that a user typed is that of a known kind of map."""
    return len(word := re.sub(r"[\s_-]+", "", str(typed).lower())) > 1 and word in _BY_WORD


def map_name(typed: str) -> str:
    """The name under which a map is stored, from one that a user typed."""
    name = re.sub(r"[\s-]+", "_", str(typed).strip().lower())
    if is_role(name):
        return _BY_WORD[name.replace("_", "")]
    if not _SAFE_NAME.fullmatch(name):
        raise RequestError(f"{typed!r} cannot name a map. Use up to 64 of the letters a to z, digits and '_'.")
    return name
