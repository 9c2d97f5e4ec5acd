"""Turn a user's file into text, however it was packed, encoded and saved."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from pimdse_base.errors import InputError, log
from pimdse_base.size_limits import (
    MAX_BYTES,
    MAX_LINES,
    check_bytes,
    check_count,
    check_unpacked,
)

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")

_CHUNK_BYTES = 1 << 20
_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_WINDOWS_1252 = {  # From the surrogates that stand for undecoded bytes.
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_IN_WORD = bytes(byte not in b" \t\r\n,;|" for byte in range(256))
_NOT_TEXT = (
    (rb"(?s)\x93NUMPY|PK\x03\x04.{,512}\.npy", "a NumPy file", "Save it as CSV"),
    (rb"\xd0\xcf\x11\xe0|PK\x03\x04", "a spreadsheet or an office document", "Save it as CSV"),
    (
        rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|7z\xbc\xaf|Rar!\x1a|\x1f[\x8b\x9d]",
        "packed twice, or in a way other than gzip, bzip2, xz or zip",
        "Unpack it first",
    ),
)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def plain_name(path: Path) -> Path:
    """Give the file's name without its compression suffix."""
    return Path(path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name)


def read_text(
    path: str | os.PathLike[str], encoding: str | None = None, max_bytes: int = MAX_BYTES
) -> str:
    """Read a plain or compressed file, with `\\n` for every kind of line ending."""
    return decode(read_bytes(Path(path), max_bytes), path, encoding)


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """Read a file and unpack it. Compression is told from the content, not the name."""
    try:
        with path.open("rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size, max_bytes, "the file is", path)
            content = bytearray()
            while chunk := file.read(_CHUNK_BYTES):  # A pipe does not tell its size.
                content += chunk
                check_bytes(len(content), max_bytes, "the file is", path)
    except FileNotFoundError:
        raise InputError(path, "no such file", "Check the name and the folder") from None
    except IsADirectoryError:
        raise InputError(path, "this is a folder", "Give the name of a file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = f"cannot read ({getattr(error, 'strerror', None) or error})"
        raise InputError(path, cause, "Check the name and the permissions") from None
    return _unpack(path, bytes(content), max_bytes)


def _count_lines(content: bytes) -> int:
    return max(content.count(b"\n"), content.count(b"\r"))


def _unpack(path: Path, content: bytes, max_bytes: int) -> bytes:
    try:
        stream = _open_packed(path, content)
        if stream is None:
            return content
        # Measure first and keep nothing, so that a small file cannot fill the memory.
        size = lines = words = 0
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            lines += _count_lines(chunk)
            words += chunk.translate(_IN_WORD).count(b"\0\1")
            check_bytes(size, max_bytes, "unpacked, the file is", path)
            for count, what in (size, "bytes"), (lines, "lines"), (words, "words"):
                check_unpacked(count, what, len(content), path)
        stream.seek(0)
        content = stream.read()
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        cause = f"cannot unpack ({error})"
        raise InputError(path, cause, "Download it again, or unpack it yourself") from None
    if content[257:262] == b"ustar":
        raise InputError(path, "this is a tar archive", "Unpack it and name the file inside")
    return content


def _open_packed(path: Path, content: bytes) -> IO[bytes] | io.BufferedIOBase | None:
    packed = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=packed)
    if content.startswith(b"BZh") and content[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.BZ2File(packed)
    if content.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(packed)
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = zipfile.ZipFile(packed)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None  # An office document is one file, though it is made as an archive.
    if any(name.endswith(".npy") for name in archive.namelist()):
        return None  # So is NumPy's .npz.
    # Finder adds its own records, and Network Repository a readme.html, to a one-file archive.
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not Path(name).name.lower().startswith((".", "readme"))
    ]
    if len(names) != 1:
        cause = f"the archive holds {len(names)} data files"
        raise InputError(path, cause, "Unpack it and name the one to read")
    return archive.open(names[0])


def decode(content: bytes, place: object, encoding: str | None = None) -> str:
    """Turn bytes into text.

    A byte-order mark decides; then `encoding`; then UTF-16, UTF-8 and Windows-1252 in turn.
    """
    for start, what, remedy in _NOT_TEXT:
        if re.match(start, content):
            raise InputError(place, f"this is {what}", remedy)
    check_count(_count_lines(content), MAX_LINES, "lines", place)
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        remedy = "Use a name such as utf-8, cp1250 or shift_jis"
        raise InputError(place, f"the encoding {known!r} is unknown", remedy) from None
    except ValueError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            remedy = "Save the file as UTF-8"
            raise InputError(f"{place}, line {line}", f"not valid {known}", remedy) from None
        if declared := _XML_ENCODING.match(content):
            return decode(content, place, declared[1].decode())
        text = _decode_windows_1252(content, f"{place}, line {line}")
    if "\0" in text:
        raise InputError(place, "this is not a text file", "Check the file, or export it as text")
    # Joining files leaves marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```") and text.rstrip().endswith("\n```"):  # Copied from a README.
        return text[text.index("\n") : text.rindex("```")]
    return text


def first_lines(text: str, count: int | None) -> str:
    """Cut the text after `count` lines. None keeps them all."""
    if count is None:
        return text
    return "".join(itertools.islice(io.StringIO(text), min(count, len(text))))


def has_byte_order_mark(content: bytes) -> bool:
    return content.startswith(tuple(mark for mark, _ in _MARKS))


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:512:2], content[1:512:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros) and letters.count(0) * 10 < len(letters):
            return name
    return None


def _decode_windows_1252(content: bytes, place: str) -> str:
    if b"\0" in content:
        return "\0"
    log.warning(
        "%s: not UTF-8, so read as Windows-1252. If accents come out wrong, save the file as "
        "UTF-8, or give --encoding for a graph or a table.",
        place,
    )
    # Where most accents are sound UTF-8, a few were pasted in from another file.
    text = content.decode("utf-8", "surrogateescape")
    strays = len(text) - len(text.encode("utf-8", "ignore").decode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sound < strays:
        text = content.decode("ascii", "surrogateescape")
    return text.translate(_WINDOWS_1252)
