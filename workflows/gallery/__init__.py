"""`texloom report`: a store as a static site. docs/gallery.md describes it."""

import logging
from typing import TypedDict

from texloom.gallery.contents import Contents
from texloom.gallery.detail import limit_detail
from texloom.gallery.pictures import write_pictures
from texloom.gallery.site import Site
from texloom.pipeline.executors.machine import usable_cores
from texloom.pipeline.store.store import Store

_THREADS_FOR_S3 = 8  # they mostly wait
_DAMAGE_LINES = 20

log = logging.getLogger("texloom")


class Report(TypedDict):
    page: str
    items: int
    written: int  # picture files that were not there yet
    damaged: int  # outputs and exemplars


def write_report(store: Store, folder: str, detail: int | None = None, workers: int | None = None) -> Report:
    site, contents = Site(folder, store), Contents(store)
    pictures = list(contents.pictures.values())
    limit_detail(pictures, detail)
    if detail is None and (reduced := sum(picture.is_reduced for picture in pictures)):
        log.info("%d pictures are kept below full size, to hold the gallery near 3 GB. --detail chooses.", reduced)
    threads = workers or max(usable_cores(), _THREADS_FOR_S3 if store.url.startswith("s3://") else 1)
    written = write_pictures(site, pictures, threads)
    site.publish(contents.record())
    site.keep_only({picture.folder: picture.files for picture in pictures})
    damage = [picture.damage for picture in pictures if picture.damage]
    for fault in damage[:_DAMAGE_LINES]:
        log.error("%s", fault)
    if len(damage) > _DAMAGE_LINES:
        log.error("and %d more are damaged; the gallery marks them.", len(damage) - _DAMAGE_LINES)
    return Report(page=str(site.index), items=len(contents.listed), written=written, damaged=len(damage))
