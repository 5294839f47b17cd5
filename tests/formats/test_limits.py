"""Ceilings on size: each is named in its refusal, and compressed data is refused before it fills the memory."""

import bz2
import gzip
import io
import lzma
import random
import sys
import tracemalloc

import pytest
from support import BLEND, ROOT, mps, refusal

import rcli
from formats import compressed, limits
from formats.files import read_bytes

MIB = 1 << 20
each_compression = pytest.mark.parametrize("module", [gzip, bz2, lzma], ids=lambda module: module.__name__)


def refusal_and_peak(*call):
    """The message, and the most memory that was in use."""
    tracemalloc.start()
    try:
        return refusal(*call), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture
def small_steps(monkeypatch):
    """Kilobytes take the course that megabytes do otherwise."""
    for name in ("_CHUNK_BYTES", "_TRUSTED_BYTES", "_STRETCH_BYTES"):
        monkeypatch.setattr(compressed, name, getattr(compressed, name) >> 10)


@each_compression
def test_damaged_and_oversized_data(put, monkeypatch, module):
    packed = module.compress(mps().encode() + b"*" * 10**5)
    assert "damaged" in refusal(rcli.read, put("cut.mps", packed[:-20]))
    monkeypatch.setenv("RCLI_MAX_BYTES", "1e5")
    assert "RCLI_MAX_BYTES" in refusal(rcli.read, put("large.mps", packed))


@pytest.mark.slow
@each_compression
@pytest.mark.parametrize("piped", [False, True], ids=["file", "stdin"])
def test_filler_is_refused_early_at_the_default_limit(put, monkeypatch, module, piped):
    packed = module.compress(b"\n" * 16 * MIB) * 640  # 10 GiB
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    message, peak = refusal_and_peak(rcli.read, "-" if piped else put("p.mps", packed))
    assert "At that rate" in message
    assert "RCLI_MAX_BYTES" in message
    assert peak < 200 * MIB


def test_ordinary_text_past_the_limit_is_counted_and_not_kept(monkeypatch, small_steps):
    text = b"".join(b" x%d cap 1\n" % column for column in range(10_000))
    monkeypatch.setenv("RCLI_MAX_BYTES", str(100 * len(text) - 1))
    packed = gzip.compress(text) * 100
    message, peak = refusal_and_peak(compressed.expand, packed, "p.mps", b"")
    assert "The decompressed size" in message
    assert peak < 10 * len(text)


@each_compression
def test_data_that_just_fits_is_read_whole(put, monkeypatch, small_steps, module):
    parts = [b"".join(b" x%d cap 1\n" % column for column in range(2000))] * 9 + [random.Random(0).randbytes(50_000)]
    monkeypatch.setenv("RCLI_MAX_BYTES", str(sum(map(len, parts))))
    assert read_bytes(put("p", b"".join(map(module.compress, parts))), b"tail") == b"".join(parts) + b"tail"


@each_compression
def test_filler_within_the_limit_is_read_whole(put, small_steps, module):
    zeros = b"0 " * 200_000
    assert read_bytes(put("p", module.compress(zeros))) == zeros


@pytest.mark.parametrize("command", [["verify"], ["sweep", "--epsilon", "0.1,0.01"]], ids=lambda command: command[0])
def test_too_many_samples(cli, monkeypatch, command):
    assert "RCLI_MAX_SAMPLES" in cli(*command, *BLEND, "--samples", 10**12, code=2).stderr
    monkeypatch.setenv("RCLI_MAX_SAMPLES", "10")
    assert "RCLI_MAX_SAMPLES" in cli(*command, *BLEND, "--samples", 11, code=2).stderr
    cli(*command, *BLEND, "--samples", 10)


def test_too_many_jobs(put, tmp_path, monkeypatch):
    monkeypatch.setenv("RCLI_MAX_JOBS", "2")
    jobs = put("jobs.yaml", {"jobs": [{"command": "solve", "problem": "p.mps", "omega": [1, 2, 3]}]})
    assert "RCLI_MAX_JOBS" in refusal(rcli.batch, jobs, tmp_path / "results.jsonl")


def test_every_ceiling_is_documented():
    page = (ROOT / "docs" / "reference" / "formats.md").read_text()
    assert [name for name in limits.DEFAULTS if f"`RCLI_MAX_{name.upper()}`" not in page] == []
