"""A bucket at s3://. The endpoint and the credentials come from each process's own AWS_* environment."""

import html
import logging
import math
import os
import random
import re
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from texloom.algorithms.core.errors import RequestError, StoreError, missing_extra
from texloom.algorithms.core.parameters import to_number
from texloom.pipeline.store.buckets import Blob, Bucket, Item, Result

try:
    import obstore
    from obstore.exceptions import AlreadyExistsError, BaseError, InvalidPathError
    from obstore.store import S3Store
except ImportError:
    raise missing_extra("s3://", "s3") from None

log = logging.getLogger("texloom")

PATIENCE_VARIABLE, PATIENCE_SECONDS = "TEXLOOM_S3_PATIENCE", 60
SILENT_SECONDS = 30  # that a server may always take to answer, however little the patience
SLOWEST_UPLOAD = 8000  # bytes a second, on each connection
_SIDE_BY_SIDE = 16
_PASSING = {"RequestTimeout", "ConditionalRequestConflict", "OperationAborted", "IncompleteBody", "SlowDown"}
_ODD_KEY = re.compile(r"(^|/)\.{0,2}/|(^|/)\.\.?$|[\x00-\x1f\x7f]")  # legal in S3, but no path


class _Fault(NamedTuple):
    """What went wrong, read from obstore's message, which is all that it tells."""

    status: int | None
    code: str
    text: str

    @classmethod
    def of(cls, error: Exception) -> "_Fault":
        text = str(error).partition("\n\nDebug source")[0]
        status = re.search(r"status code: ((\d+)[^:]*)", text)
        code, message = (re.search(f"<{tag}>(.*?)</{tag}>", text, re.DOTALL) for tag in ("Code", "Message"))
        if code:
            text = f"{code[1]}: {html.unescape(message[1])}" if message else code[1]
        else:
            text = status[1] if status else text.strip().partition("\n")[0].rpartition(" - ")[2]
        return cls(int(status[2]) if status else None, code[1] if code else "", text.rstrip(". "))

    @property
    def may_pass(self) -> bool:
        if self.status is None:  # a connection was reset, cut short or too slow
            return not re.search("redirect|builder error", self.text)
        return self.code in _PASSING or self.status in (408, 409, 429) or (self.status >= 500 and self.status != 501)


class S3Bucket(Bucket):
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        self._name, _, prefix = url.removeprefix("s3://").partition("/")
        self._prefix = prefix.strip("/")
        if not self._name:
            raise RequestError(f"{url} names no bucket. Write s3://BUCKET/PATH.")

    def get(self, key: str) -> bytes | None:
        def read(client: Any) -> bytes | None:
            try:
                return bytes(obstore.get(client, self._path(key)).bytes())
            except FileNotFoundError as error:
                if _Fault.of(error).code == "NoSuchBucket":
                    raise
                return None

        return self._patiently("read", read)

    def put(self, key: str, *parts: Blob) -> None:
        path, data = self._path(key), b"".join(parts)
        self._patiently("write to", lambda client: obstore.put(client, path, data, use_multipart=False), len(data))

    def create(self, key: str, data: bytes) -> bool:
        def write(client: Any) -> bool:
            try:
                obstore.put(client, self._path(key), data, mode="create")
            except AlreadyExistsError as error:
                if _Fault.of(error).status == 409:  # another write was under way, and may yet fail
                    raise
                return False
            return True

        return self._patiently("write to", write, len(data))

    def children(self, prefix: str) -> list[str]:
        def paths(client: Any) -> set[str]:
            try:
                found = obstore.list_with_delimiter(client, self._path(prefix))
            except InvalidPathError:
                return {path for path, _ in self._list_past_odd_keys(prefix, Delimiter="/")}
            return {*found["common_prefixes"], *(entry["path"] for entry in found["objects"])}

        return sorted(path.rpartition("/")[2] for path in self._patiently("list", paths) - {self._path(prefix)})

    def walk(self, prefix: str) -> Iterator[tuple[str, int]]:
        def sizes(client: Any) -> list[tuple[str, int]]:
            try:
                pages = obstore.list(client, self._path(prefix), chunk_size=1000)
                return [(entry["path"], entry["size"]) for page in pages for entry in page]
            except InvalidPathError:
                return list(self._list_past_odd_keys(prefix))

        return ((path.removeprefix(self._prefix).lstrip("/"), size) for path, size in self._patiently("list", sizes))

    def remove(self, key: str) -> None:
        paths = [self._path(below) for below, _ in self.walk(key)]
        self._patiently("remove from", lambda client: obstore.delete(client, paths or [self._path(key)]))

    def each(self, request: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        items = list(items)
        if len(items) < 2:
            return super().each(request, items)
        pool = ThreadPoolExecutor(_SIDE_BY_SIDE)
        try:
            return list(pool.map(request, items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _path(self, key: str) -> str:
        if _ODD_KEY.search(path := f"{self._prefix}/{key}".strip("/")):
            raise RequestError(f"s3://{self._name}/{path} has an empty part, a '.' or a '..'. Use a plain path.")
        return path

    def _list_past_odd_keys(self, prefix: str, **options: str) -> Iterator[tuple[str, int]]:
        """obstore gives up a whole listing at one key that is no path, so botocore makes that listing."""
        from botocore import UNSIGNED, config, exceptions, session

        settings = _settings()
        signing = config.Config(signature_version=UNSIGNED if settings.is_anonymous else None)
        try:
            client = session.get_session().create_client(
                "s3", os.environ.get("AWS_REGION"), endpoint_url=settings.endpoint, config=signing
            )
            below = f"{self._path(prefix)}/".lstrip("/")
            for page in client.get_paginator("list_objects_v2").paginate(Bucket=self._name, Prefix=below, **options):
                for entry in (*page.get("Contents", ()), *page.get("CommonPrefixes", ())):
                    if _ODD_KEY.search(key := entry.get("Key") or entry["Prefix"]):
                        _warn_of(f"s3://{self._name}/{key}")
                    else:
                        yield key.rstrip("/"), entry.get("Size", 0)
        except (exceptions.BotoCoreError, exceptions.ClientError) as error:
            raise OSError(str(error)) from None

    def _patiently(self, verb: str, request: Callable[[Any], Result], upload: int = 0) -> Result:
        """obstore repeats only some requests, after only some faults. All of ours may be repeated."""
        settings, end, pause = _settings(), None, 0.1
        client = _connect(self._name, settings, math.ceil(math.log2(max(1, upload / SLOWEST_UPLOAD / SILENT_SECONDS))))
        while True:
            try:
                return request(client)
            except (BaseError, OSError) as error:
                fault, end = _Fault.of(error), end or time.monotonic() + settings.patience
                if not fault.may_pass or time.monotonic() >= end:
                    raise StoreError(
                        f"cannot {verb} {self.url}: {fault.text}. Check the server, the bucket's name and the AWS_* "
                        "variables, then run again; finished work is kept."
                    ) from None
            time.sleep(random.uniform(0.5, 1) * (pause := min(2 * pause, 5)))


@lru_cache(maxsize=1000)
def _warn_of(address: str) -> None:
    log.warning("%r is left out, since its key has an empty part, a '.', a '..' or a control character", address)


class _Settings(NamedTuple):
    variables: tuple[tuple[str, str], ...]  # obstore reads them itself, so a change needs a new client
    endpoint: str | None
    is_anonymous: bool
    patience: float


def _settings() -> _Settings:
    variables = {name: value for name, value in os.environ.items() if name.startswith("AWS_")}
    try:
        patience = to_number(os.environ.get(PATIENCE_VARIABLE, PATIENCE_SECONDS), 0, 86400)
    except RequestError as error:
        raise RequestError(f"{PATIENCE_VARIABLE}: {error}") from None
    endpoint = next(filter(None, map(variables.get, ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"))), None)
    has_keys = any(map(variables.get, ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE")))
    in_container = any(name.startswith("AWS_CONTAINER_CREDENTIALS_") for name in variables)
    # obstore would ask the metadata service all the same.
    is_anonymous = not (has_keys or in_container) and variables.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
    return _Settings(tuple(sorted(variables.items())), endpoint, is_anonymous, patience)


@lru_cache(maxsize=16)
def _connect(bucket: str, settings: _Settings, doublings: int) -> Any:
    """An upload counts as silence, so each doubling of its size doubles the timeout. A download may take any time."""
    silence = timedelta(seconds=max(settings.patience, SILENT_SECONDS * 2**doublings))
    plain = bool(settings.endpoint and settings.endpoint.startswith("http://"))
    connection: Any = {"allow_http": plain, "read_timeout": silence, "timeout": timedelta(days=1)}
    # A few quick retries of obstore's own keep a long listing from starting over.
    retries: Any = {"max_retries": 3, "retry_timeout": timedelta(seconds=min(settings.patience, 5))}
    options: dict[str, Any] = {"endpoint": settings.endpoint, "skip_signature": settings.is_anonymous}
    try:
        given = {name: value for name, value in options.items() if value}
        return S3Store(bucket, client_options=connection, retry_config=retries, **given)
    except (BaseError, ValueError) as error:
        raise RequestError(f"s3://{bucket}: {str(error).splitlines()[0]}. Check the AWS_* variables.") from None
