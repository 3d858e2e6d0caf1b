"""Compiled kernels on disk. Without a usable cache a run is only slower."""

from __future__ import annotations

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import platformdirs

from thalweg.coupler import graph


def folder() -> Path:
    return Path(os.environ.get("THALWEG_CACHE") or platformdirs.user_cache_dir("thalweg"))


def is_usable(place: Path) -> bool:
    try:
        place.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:
        return False
    return True


@cache
def compiler() -> bytes:
    """A digest of all the code that stands between equations and machine code."""
    files = [Path(graph.__file__), *sorted(Path(__file__).parent.glob("*.py*"))]
    texts = [llvmlite.__version__.encode(), *(file.read_bytes() for file in files)]
    return hashlib.sha256(b"\0".join(texts)).digest()


def _path(key: str) -> Path:
    return folder() / f"{hashlib.sha256(compiler() + key.encode()).hexdigest()}.kernel"


def load(key: str) -> bytes | None:
    """What was saved under this key by this version of the compiler, unless it is damaged."""
    try:
        stored = _path(key).read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def save(key: str, content: bytes) -> None:
    # The rename keeps half a file from other processes.
    with suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.NamedTemporaryFile(dir=folder(), suffix=".part", delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        Path(file.name).replace(_path(key))
