"""The records that a store keeps as JSON in its groups' attributes. docs/store.md explains their keys."""

from typing import Any, NotRequired, TypedDict

from texloom.pipeline.images.maps import Space
from texloom.pipeline.synthesis.request import RequestRecord, Wrap

Record = dict[str, Any]  # plain JSON of no fixed form
SCORES_VERSION = 2  # raised by any change to what the scores measure


class MapLayout(TypedDict):
    role: str
    space: Space
    icc: str | None  # base64
    channels: int
    dtype: str


class Provenance(TypedDict):
    request: RequestRecord
    params: Record
    analysis: dict[str, str]  # its key and digest
    texloom: str
    maps: dict[str, MapLayout]
    exemplar_size: list[int]
    taps: int | None
    notes: NotRequired[Record]
    scores: NotRequired[dict[str, float] | None]
    scores_version: NotRequired[int]  # 1 where it is missing
    fault_at: NotRequired[Record]


class AnalysisRecord(TypedDict):
    digest: str
    texture: str
    method: str
    version: int
    params: Record


class ChoiceRecord(TypedDict):
    texture: str
    asked: Record
    method: str
    params: Record
    seconds_per_pixel: float
    evidence: Record


class TextureFacts(TypedDict, total=False):
    """One that could not be read has only the first three."""

    paths: list[str]
    maps: dict[str, str]
    mask: str | None
    digest: str
    size: list[int]
    is_material: bool
    files: dict[str, str]
    skipped: list[str]
    notes: list[str]


class Entry(TypedDict):
    """One item in a run's list."""

    id: str | None
    texture: str
    method: str
    params: Record
    auto: list[str]
    seed: int
    size: list[int]
    wrap: Wrap
    analysis: str | None
    wish: str  # a digest of what was asked, so that a later success replaces a failure that never had an id
    error: str | None


class Counts(TypedDict):
    total: int
    computed: int
    reused: int
    failed: int
    analyses_computed: int
    tiles_computed: int


class RunRecord(TypedDict, total=False):
    command: str
    state: str
    started: str
    finished: str
    error: str | None
    host: str
    pid: int
    process_space: str | None
    lease_until: float
    versions: dict[str, str]
    job_file: str | None
    job: Record
    thresholds: dict[str, float]
    textures: list[str]  # digests
    items_digest: str  # once every item is listed
    counts: Counts
    timings: dict[str, float]
    tasks: int
    workers: int
    pixels: int
