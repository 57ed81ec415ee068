"""Where everything lies in a store. docs/store.md draws it."""

METADATA = "zarr.json"
SECTIONS = TEXTURES, ANALYSES, CHOICES, OUTPUTS, WORK, RUNS = (
    "textures",
    "analyses",
    "choices",
    "outputs",
    "work",
    "runs",
)
COORDINATES = "source-coordinates"  # the dash keeps it apart from any map's name
SCRATCH = "scratch-"  # begins the name of a run's folder of drafts, under WORK


def join(*names: object) -> str:
    return "/".join(map(str, names))


def metadata(group: str) -> str:
    return join(group, METADATA) if group else METADATA


def texture(digest: str) -> str:
    return join(TEXTURES, digest)


def analysis(key: str, *digest: str) -> str:
    """The record of which analysis stands for a key; with a digest, that analysis's arrays."""
    return join(ANALYSES, key, *digest)


def choice(key: str) -> str:
    return join(CHOICES, key)


def output(id: str, *below: object) -> str:
    """Below an output lie its maps, and below each map its levels."""
    return join(OUTPUTS, id, *below)


def work(id: str, *attempt: str) -> str:
    return join(WORK, id, *attempt)


def run(name: str, *part: str) -> str:
    return join(RUNS, name, *part)


def scratch(run: str) -> str:
    return work(SCRATCH + run)
