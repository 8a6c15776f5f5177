"""From bytes to text with plain line ends."""

import codecs
import re

from .._errors import DataError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
_MARKUP = re.compile(r'\s*(<[!?a-zA-Z][^>]*>\s*<[!a-zA-Z]|\{\s*"|\[\s*[\[{])')
_BRACKETED_HEADERS = ("<DATE>", "<TICKER>")  # As trading platforms write them.


def decode(content: bytes | str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    text, assumed = (content, False) if isinstance(content, str) else _to_text(content, encoding)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z.
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise DataError(
            f"line {line} holds a zero byte, so the file is damaged or is not text: save it as "
            "CSV or xlsx, or name its encoding, as in encoding='utf-16-le'"
        )
    if _MARKUP.match(text) and not text.startswith(_BRACKETED_HEADERS):
        raise DataError("the file holds HTML, XML or JSON, not a table: save it as CSV or xlsx")
    return text, assumed


def _to_text(content: bytes, encoding: str | None) -> tuple[str, bool]:
    if content.startswith(_COMPRESSED):
        raise DataError("the file is compressed: unpack it first")
    encoding = encoding or _wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8"), False
    except UnicodeError as error:
        if encoding is None:
            # Code pages agree on digits and punctuation, so a wrong one only garbles words.
            return content.decode("cp1252", errors="replace").removeprefix("ï»¿"), True
        raise DataError(
            f"byte {getattr(error, 'start', 0)} of the file is not valid {encoding}: the file is "
            "cut short, or needs another encoding, such as encoding='cp1252'"
        ) from None


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
