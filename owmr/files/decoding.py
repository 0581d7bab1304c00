"""From a file to bytes, and from bytes to text."""

import codecs
import json
import re
from pathlib import Path

from owmr.errors import InputError, warn

MOST_BYTES = 500_000_000
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device tells no size, so the reading is limited too.
            too_large = path.stat().st_size > MOST_BYTES or len(content := file.read(MOST_BYTES + 1)) > MOST_BYTES
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_large:
        raise InputError(f"the file is above the limit of {MOST_BYTES:,} bytes")
    return content


def decode(content: bytes, encoding: str | None = None, *, guess: bool = False) -> str:
    """Unicode in any form, or the given encoding. With ``guess`` a Windows code page is tried too, with a warning."""
    try:
        # Tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
        text = content.decode(encoding or json.detect_encoding(content))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; examples are utf-8, cp1252 and shift_jis") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding or not guess or _is_damaged_unicode(content) or (page := _code_page(content)) is None:
            raise InputError(
                f"line {line} is not {encoding or 'UTF-8'} text; save the file as UTF-8, or give its --encoding"
            ) from None
        warn(f"line {line} is not UTF-8, so the file was read as {page}. If names look wrong, give its --encoding")
        text = content.decode(page)
    if re.search("[\x00-\x06]", text):
        raise InputError("the file is not text")
    if not (text := text.lstrip("\ufeff")).strip():
        raise InputError("the file is empty")
    return text


def _is_damaged_unicode(content: bytes) -> bool:
    beyond_ascii = re.sub(r"[\x00-\x7f]+", "", content.decode("utf-8", "replace"))
    marked = content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # In the Asian code pages many byte pairs happen to be UTF-8, but then many others are not.
    return marked or beyond_ascii.count("\ufffd") <= min(len(beyond_ascii) // 2, 1 + len(beyond_ascii) // 20)


def _code_page(content: bytes) -> str | None:
    """A few names are little to go on, so the commonest page is taken wherever it gives plausible words."""
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb"[\s,;\"]+", content[:1_000_000]) if not word.isascii()]
    fitting = [page for page in _CODE_PAGES if content.decode(page, "replace").count("\ufffd") == 0]
    if "cp1252" in fitting and all(_is_western(word.decode("cp1252")) for word in words):
        return "cp1252"
    best = from_bytes(b" ".join(words[:500]) + b" ", cp_isolation=fitting, threshold=0.5).best() if fitting else None
    return best.encoding if best else next(iter(fitting), None)


def _is_western(word: str) -> bool:
    """Other scripts come out as runs of accents, and other accents as signs among the letters."""
    return not re.search(r"[^\x00-\x7f]{3}|[£¥³¹¼½¾¿¯][^\W\d]|[^\W\d][£¥¹¼½¾¿¯]", word)
