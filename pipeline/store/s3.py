"""A bucket at s3://. The endpoint and the credentials come from each process's own AWS_* environment."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache
from typing import Any

from texloom.algorithms.core.errors import RequestError, StoreError, missing_extra
from texloom.algorithms.core.parameters import to_number
from texloom.pipeline.store.buckets import Blob, Bucket, Item, Result

try:
    import obstore
    from obstore.exceptions import AlreadyExistsError, BaseError
    from obstore.store import S3Store
except ImportError:
    raise missing_extra("s3://", "s3") from None

PATIENCE_VARIABLE, PATIENCE_SECONDS = "TEXLOOM_S3_PATIENCE", 60
_SIDE_BY_SIDE = 16


class S3Bucket(Bucket):
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        self._name, _, prefix = url.removeprefix("s3://").partition("/")
        self._prefix = prefix.strip("/")
        if not self._name:
            raise RequestError(f"{url} names no bucket. Write s3://BUCKET/PATH.")

    def get(self, key: str) -> bytes | None:
        with self._client("read") as client:
            try:
                return bytes(obstore.get(client, self._path(key)).bytes())
            except FileNotFoundError as error:
                if "NoSuchBucket" in str(error):
                    raise
                return None

    def put(self, key: str, *parts: Blob) -> None:
        with self._client("write to") as client:
            obstore.put(client, self._path(key), b"".join(parts), use_multipart=False)

    def create(self, key: str, data: bytes) -> bool:
        with self._client("write to") as client:
            try:
                obstore.put(client, self._path(key), data, mode="create")
            except AlreadyExistsError:
                return False
        return True

    def children(self, prefix: str) -> list[str]:
        with self._client("list") as client:
            found = obstore.list_with_delimiter(client, self._path(prefix))
        paths = {*found["common_prefixes"], *(entry["path"] for entry in found["objects"])} - {self._path(prefix)}
        return sorted(path.rpartition("/")[2] for path in paths)

    def walk(self, prefix: str) -> Iterator[tuple[str, int]]:
        with self._client("list") as client:
            for page in obstore.list(client, self._path(prefix), chunk_size=1000):
                for entry in page:
                    yield entry["path"].removeprefix(self._prefix).lstrip("/"), entry["size"]

    def remove(self, key: str) -> None:
        paths = [self._path(below) for below, _ in self.walk(key)]
        with self._client("remove from") as client:
            obstore.delete(client, paths or [self._path(key)])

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
        return f"{self._prefix}/{key}".strip("/")

    @contextmanager
    def _client(self, verb: str) -> Iterator[Any]:
        settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith(("AWS_", "TEXLOOM_S3_"))))
        client = _connect(self._name, settings)
        try:
            yield client
        except (BaseError, OSError) as error:
            raise StoreError(
                f"cannot {verb} {self.url}: {str(error).strip().splitlines()[0]}. Check the server, the bucket's name "
                "and the AWS_* variables, then run again; finished work is kept."
            ) from None


@lru_cache(maxsize=8)
def _connect(bucket: str, settings: tuple[tuple[str, str], ...]) -> Any:
    environment = dict(settings)
    try:
        patience = to_number(environment.get(PATIENCE_VARIABLE, PATIENCE_SECONDS), 0, 86400)
    except RequestError as error:
        raise RequestError(f"{PATIENCE_VARIABLE}: {error}") from None
    options: dict[str, Any] = {}
    names = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
    if endpoint := next(filter(None, map(environment.get, names)), None):
        options["endpoint"] = endpoint
    has_keys = any(map(environment.get, ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE")))
    in_container = any(name.startswith("AWS_CONTAINER_CREDENTIALS_") for name in environment)
    if not has_keys and not in_container and environment.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true":
        options["skip_signature"] = True  # obstore would ask the metadata service all the same
    backoff = {"init_backoff": timedelta(seconds=0.2), "max_backoff": timedelta(seconds=5), "base": 2}
    retries: Any = {"max_retries": 100_000, "retry_timeout": timedelta(seconds=patience), "backoff": backoff}
    try:
        plain = bool(endpoint and endpoint.startswith("http://"))
        return S3Store(bucket, client_options={"allow_http": plain}, retry_config=retries, **options)
    except (BaseError, ValueError) as error:
        raise RequestError(f"s3://{bucket}: {str(error).splitlines()[0]}. Check the AWS_* variables.") from None
