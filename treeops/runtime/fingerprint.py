"""Digests of the package's own source, which tell one installation from another."""

from functools import cache
from hashlib import blake2b
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


@cache
def source_digest(having: bytes = b"") -> str:
    """Of the modules that have this text in them; by default of all."""
    digest = blake2b(digest_size=12)
    for path in sorted(_PACKAGE.rglob("*.py")):
        if having in (source := path.read_bytes()):
            digest.update(source.replace(b"\r\n", b"\n"))
    return digest.hexdigest()
