"""Stores and inputs at s3://, against a real server on loopback, behind a gateway that can fail."""

import http.client
import subprocess
import sys
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import boto3
import numpy as np
import pytest

import texloom
from support import commands
from support.commands import write_job
from support.processes import free_port, is_listening, started, wait_until
from support.runs import ONE_PHOTO, TILED, assert_as_undisturbed
from texloom.pipeline.store import s3 as s3_module
from texloom.pipeline.store.buckets import open_bucket
from texloom.pipeline.store.store import Store

pytestmark = pytest.mark.usefixtures("trial")
SECRET = "dummy-secret-key"


@pytest.fixture(scope="module")
def moto_port():
    port = free_port()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with started(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port, **quiet):
        wait_until(lambda: is_listening(port))
        yield port


class Gateway(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fate = self.server.fate(self.command, self.path)
        if fate == "busy":
            self.send_error(503)
        elif isinstance(fate, tuple):
            error = f'<?xml version="1.0"?>\n<Error><Code>{fate[1]}</Code><Message>It&apos;s so.</Message></Error>'
            self.send_response(fate[0])
            self.end_headers()
            self.wfile.write(error.encode())
        elif fate != "drop":
            time.sleep(0.7 * (fate == "slow"))
            upstream = http.client.HTTPConnection("127.0.0.1", self.server.upstream)
            upstream.request(self.command, self.path, body, dict(self.headers))
            answer = upstream.getresponse()
            self.send_response_only(answer.status)
            for header in answer.getheaders():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(answer.read()[: 100 if fate == "cut" else None])
            upstream.close()

    do_GET = do_PUT = do_POST = do_DELETE = do_HEAD = relay

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64


@pytest.fixture
def s3(moto_port, monkeypatch):
    with Server(("127.0.0.1", 0), Gateway) as gateway:
        gateway.upstream, gateway.fate, gateway.bucket = moto_port, lambda *_: "pass", uuid.uuid4().hex
        gateway.store = f"s3://{gateway.bucket}/nightly/library.zarr"
        threading.Thread(target=gateway.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{gateway.server_port}")
        for name, value in (("ACCESS_KEY_ID", "dummy"), ("SECRET_ACCESS_KEY", SECRET), ("REGION", "us-east-1")):
            monkeypatch.setenv(f"AWS_{name}", value)
        gateway.client = boto3.client("s3", endpoint_url=f"http://127.0.0.1:{moto_port}", region_name="us-east-1")
        gateway.client.create_bucket(Bucket=gateway.bucket)
        yield gateway
        gateway.shutdown()


def download(s3, folder):
    for entry in s3.client.list_objects_v2(Bucket=s3.bucket, Prefix="nightly/")["Contents"]:
        path = folder / entry["Key"].removeprefix("nightly/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(s3.client.get_object(Bucket=s3.bucket, Key=entry["Key"])["Body"].read())
        assert SECRET.encode() not in path.read_bytes()


def test_a_job_from_s3_to_s3_with_every_command(photos, s3, client):
    for key, name in (("in/é [1].PNG", "blobs"), ("in/bricks.png", "bricks"), ("in/deeper/other.png", "bricks")):
        s3.client.upload_file(str(photos / "photos" / f"{name}.png"), s3.bucket, key)
    settings = {"size": "600x530", "tile": 512, "method": "trial"}
    job = write_job(photos, "s3.toml", store=s3.store, textures=f"s3://{s3.bucket}/in/*.png", **settings)
    result = commands.texloom("run", job, "--json", "--workers", 1)
    assert (result.code, result.json["computed"]) == (0, 2), result.err
    assert commands.texloom("run", job, "--json").json["reused"] == 2
    item = {item.texture: item for item in texloom.open_store(s3.store)}["é [1]"]
    expected = texloom.synthesize(photos / "photos" / "blobs.png", "600x530", "trial")
    assert np.array_equal(item.maps["color"].compute(), expected)

    s3.client.delete_object(Bucket=s3.bucket, Key=f"nightly/library.zarr/outputs/{item.id}/color/0/c/0/1/1")
    assert commands.texloom("verify", s3.store).code == 1
    assert commands.texloom("verify", s3.store, "--repair").code == 0
    assert commands.texloom("export", s3.store, photos / "out").code == 0
    download(s3, photos)
    assert_as_undisturbed(write_job(photos, **settings), client)

    smaller = write_job(photos, "less.toml", textures="photos/bricks.png", **settings)
    assert commands.texloom("gc", s3.store, smaller, "--delete").code == 0
    assert [item.texture for item in texloom.open_store(s3.store)] == ["bricks"]


def test_a_server_that_fails_for_a_while_is_waited_for(photos, s3, client):
    troubles = ["busy", "drop"] * 4
    s3.fate = lambda verb, path: troubles.pop() if troubles and "/color/" in path else "pass"
    job = write_job(photos, store=s3.store, size="1100x600", tile=512, **ONE_PHOTO)
    assert texloom.run(job, client)["computed"] == 1
    assert not troubles
    download(s3, photos)
    assert_as_undisturbed(job, client)


def test_a_server_that_goes_away_gives_one_message_and_loses_nothing(photos, s3, client, monkeypatch):
    monkeypatch.setenv("TEXLOOM_S3_PATIENCE", "0.3")
    markers = []

    def fate(verb, path):
        if len(markers) >= 4:
            return "drop"
        markers.extend([path] * ("/blocks/" in path and verb == "PUT"))
        return "pass"

    s3.fate, job = fate, write_job(photos, store=s3.store, **TILED)
    with pytest.raises(texloom.StoreError, match=f"{s3.store}.*run again; finished work is kept"):
        texloom.run(job, client)
    s3.fate = lambda *_: "pass"
    assert 0 < texloom.run(job, client)["tiles_computed"] <= 8
    download(s3, photos)
    assert_as_undisturbed(job, client)


def test_wrong_addresses_get_messages(photos, s3):
    result = commands.texloom("run", write_job(photos, store="s3://no-such-bucket/library.zarr", **ONE_PHOTO))
    assert result.code == 1
    assert "s3://no-such-bucket/library.zarr" in result.err
    result = commands.texloom("run", write_job(photos, textures=f"s3://{s3.bucket}/none/*.png"))
    assert result.code == 2
    assert f"s3://{s3.bucket}/none/*.png matches no image" in result.err
    s3.client.put_object(Bucket=s3.bucket, Key="thesis/draft.txt", Body=b"mine")
    result = commands.texloom("run", write_job(photos, store=f"s3://{s3.bucket}/thesis", **ONE_PHOTO))
    assert (result.code, s3.client.list_objects_v2(Bucket=s3.bucket)["KeyCount"]) == (2, 1)


@pytest.mark.parametrize("trouble", ["drop", (400, "RequestTimeout"), (409, "ConditionalRequestConflict")])
def test_the_first_writer_wins_through_any_passing_fault(s3, trouble):
    store, troubles = Store.for_run(s3.store, "test"), [trouble] * (5 if trouble == "drop" else 1)

    def fate(verb, path):
        if verb == "PUT" and not troubles:
            rival = b'{"attributes": {"texloom": {"by": "rival"}}}'
            s3.client.put_object(Bucket=s3.bucket, Key="nightly/library.zarr/choices/a/zarr.json", Body=rival)
        return troubles.pop() if verb == "PUT" and troubles else "pass"

    s3.fate = fate
    assert store.publish_record("choices/a", {"by": "us"}) == store.record("choices/a") == {"by": "rival"}


def test_a_large_upload_gets_more_time_than_a_small_one(s3, monkeypatch):
    monkeypatch.setattr(s3_module, "SILENT_SECONDS", 0.2)
    monkeypatch.setenv("TEXLOOM_S3_PATIENCE", "0")
    bucket, s3.fate = open_bucket(s3.store), lambda *_: "slow"
    bucket.put("large", bytes(2**20))
    with pytest.raises(texloom.StoreError, match="cannot write to"):
        bucket.put("small", b"")


def test_an_error_has_the_servers_code_and_message_and_is_not_retried(s3):
    requests = []
    s3.fate = lambda *request: requests.append(request) or (403, "AccessDenied")
    with pytest.raises(texloom.StoreError, match=r"library\.zarr: AccessDenied: It's so\. Check the server"):
        open_bucket(s3.store).get("zarr.json")
    assert len(requests) == 1


def test_a_listing_goes_past_a_page_a_cut_and_an_odd_key(s3):
    bucket, names = open_bucket(f"s3://{s3.bucket}"), [f"{number:04}" for number in range(1010)]
    bucket.each(lambda name: bucket.put(f"many/{name}", b"x"), names)
    for odd in (None, "many//x"):
        if odd:
            s3.client.put_object(Bucket=s3.bucket, Key=odd, Body=b"")
        cuts = ["cut"]
        s3.fate = lambda _, path, cuts=cuts: cuts.pop() if cuts and "continuation" in path else "pass"
        assert (bucket.children("many"), cuts) == (names, [])
        assert list(bucket.walk("many")) == [(f"many/{name}", 1) for name in names]


def test_odd_keys_among_the_inputs_are_named_and_left_out(photos, s3):
    for key in ("in/good.png", "in/a//b.png", "in/./x.png", f"in/{'long' * 80}.png"):
        s3.client.put_object(Bucket=s3.bucket, Key=key, Body=(photos / "photos" / "blobs.png").read_bytes())
    result = commands.texloom("plan", write_job(photos, textures=f"s3://{s3.bucket}/in", method="trial"), "--json")
    assert [texture["name"] for texture in result.json["textures"]] == ["good"]
    assert ("in/a//b.png" in result.err, "in/./x.png" in result.err, "longlong" in result.err) == (True,) * 3
