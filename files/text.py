"""A file's bytes as text, whichever way it was saved."""

import codecs
import hashlib
import re
from pathlib import Path

from thalweg.files.errors import InputError, suggest

MAX_BYTES = 256 * 2**20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_EASTERN_PAGES = ("cp932", "gbk", "cp949")
WESTERN_SIGNS = frozenset("°µ²³·–—’“”\xa0äöüÄÖÜßéèêàâçîôñáíóúãõåøæÉÅØ")
_ASCII = bytes(range(128))
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def require_file(path: Path) -> None:
    """Refuse a path that is not a file, naming those beside it that look alike."""
    if path.is_file():
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    beside = [other.name for other in path.parent.glob("*")]
    raise InputError(f"{path}: no such file.{suggest(path.name, beside)}")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The contents of a file that is no larger than `limit`."""
    try:
        require_file(path)
        if (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path} holds {size / 2**20:,.0f} MiB; the limit for such a file is "
                f"{limit // 2**20} MiB. Larger records can be given as NetCDF."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain newlines, and the code page if one had to be inferred."""
    inferred = None
    encoding = encoding or _unicode_encoding(raw)
    try:
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text, inferred = _decode_legacy(raw.removeprefix(codecs.BOM_UTF8))
    except LookupError:
        raise InputError(f'{name}: unknown encoding {encoding!r}. Try "cp1252".') from None
    except UnicodeError:
        raise InputError(f"{name} is damaged, or is not {encoding} text.") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:  # Fixed-width exports pad with these, but have no other control codes.
        if re.search(r"[\x01-\x08\x0e-\x19]|\0\d|\A\0", text):
            raise InputError(f"{name} is damaged, or is not a text file. Export it as CSV.")
        text = text.replace("\0", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), inferred


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(raw: bytes) -> tuple[str, str]:
    text = raw.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text[:200_000]))
    # UTF-8 that was edited in another program. Other code pages seldom pass for UTF-8 by chance.
    if sum(sign in WESTERN_SIGNS for sign in text[:200_000]) >= max(1, strays / 2):
        mended = _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"), text
        )
        return mended, "UTF-8 mixed with cp1252"
    page = _code_page(raw)
    return raw.decode(page, errors="replace"), page


def _code_page(raw: bytes) -> str:
    """The code page of text that is not UTF-8.

    A table has too few letters for a statistical guess, so the western pages, where a degree sign
    or an umlaut decides, are tried first.
    """
    unusual = raw.translate(None, _ASCII)[:2000]
    fits = {
        page: sum(sign in WESTERN_SIGNS for sign in unusual.decode(page, errors="replace"))
        + 0.5 * any(unit.encode(page) in raw for unit in ("°C", "°F"))
        for page in _WESTERN_PAGES
    }
    page = max(fits, key=fits.__getitem__)
    if fits[page] >= 0.8 * len(unusual):
        return page
    for eastern in _EASTERN_PAGES:  # Their degree sign takes two bytes.
        if "°".encode(eastern) in raw and "\ufffd" not in raw.decode(eastern, errors="replace"):
            return eastern
    if len(unusual) < 8:
        return page
    from charset_normalizer import from_bytes

    guess = from_bytes(raw[:200_000]).best()
    return guess.encoding if guess else page
