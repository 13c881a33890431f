"""A file's bytes: measured, fingerprinted and decoded."""

import codecs
import hashlib
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.files import FoundFile, check_size

BLOCK_BYTES = 16 * limits.MIB
_START_BYTES = 256 * 1024
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What `surrogateescape` makes of a byte that is not UTF-8, mapped to its Windows-1252 letter.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Content:
    """The unpacked bytes of one file. Small files stay in memory; large ones are read again."""

    def __init__(self, found: FoundFile, encoding: str | None) -> None:
        self.found = found
        self.name = found.name
        self.size = 0
        self.start = b""
        self.guessed_encoding = False
        """Whether bytes that are not UTF-8 have been read as Windows-1252."""
        self._stated_encoding = encoding
        self._blocks: list[bytes] | None = []
        self.sha256 = self._measure()

    def _measure(self) -> str:
        digest = hashlib.sha256()
        with self.found.open() as stream:
            while block := stream.read(BLOCK_BYTES):
                digest.update(block)
                self.start = self.start or block[:_START_BYTES]
                self.size += len(block)
                check_size(self.found, self.size)
                if self._blocks is not None and self.size <= limits.IN_MEMORY_BYTES:
                    self._blocks.append(block)
                else:
                    self._blocks = None
        return digest.hexdigest()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self._blocks is None:
            with self.found.open() as stream:
                yield stream
        else:
            yield io.BytesIO(b"".join(self._blocks))

    @cached_property
    def _encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.start.startswith(mark):
                return encoding
        if self._stated_encoding:
            return self._stated_encoding
        for first_zero, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
            if self.start[first_zero:200:2].count(0) > 0.4 * len(self.start[:200]) > 0:
                return encoding
        return "utf-8"

    @cached_property
    def opening_text(self) -> str:
        """The start of the file, with every line end as a line feed."""
        text = self._decode(self._decoder(), self.start, final=self.size == len(self.start))
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")

    def utf8_blocks(self) -> Iterator[bytes]:
        """The whole file as UTF-8 with line feeds, in blocks that may end within a line."""
        decoder = self._decoder()
        held = b""
        with self.open() as stream:
            while block := stream.read(BLOCK_BYTES):
                is_last = len(block) < BLOCK_BYTES
                plain = self._encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]
                block = held + (block if plain else self._decode(decoder, block).encode())
                # The line feed of a closing carriage return may open the next block.
                held = b"\r" if block.endswith(b"\r") and not is_last else b""
                block = block.removesuffix(held)
                yield (
                    block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
                )
        yield (b"\n" if held else b"") + self._decode(decoder, b"", final=True).encode()

    def _decoder(self) -> codecs.IncrementalDecoder:
        errors = "surrogateescape" if self._encoding.startswith("utf-8") else "strict"
        return codecs.getincrementaldecoder(self._encoding)(errors)

    def _decode(self, decoder: codecs.IncrementalDecoder, block: bytes, final: bool = False) -> str:
        try:
            text = decoder.decode(block, final)
        except UnicodeError as error:
            raise InputError(
                f"{self.name} is cut off, or is not {self._encoding} text. Save it as UTF-8, or "
                "name its code page with --encoding."
            ) from error
        if _STRAY_BYTE.search(text):
            self.guessed_encoding = True
            text = _STRAY_BYTE.sub(lambda byte: _WINDOWS_1252[ord(byte[0])], text)
        return text

    def check_name(self, name: str, line: int) -> None:
        """Refuse a name that the guess of Windows-1252 has probably garbled."""
        if not self.guessed_encoding or name.isascii():
            return
        foreign = [letter for letter in name if not letter.isascii()]
        western = all(letter.isalpha() or letter in "’–°\xa0" for letter in foreign)
        if western and not re.search(r"[^\0-\x7f]{3}", name) and re.search("[A-Za-z]", name):
            return
        from charset_normalizer import from_bytes

        likely = from_bytes(self.start).best()
        raise InputError(
            f"{self.name}, line {line}: the name {name!r} is in an unknown encoding"
            f"{f', perhaps {likely.encoding}' if likely else ''}. Save the file as UTF-8, or give "
            "`ingest` its code page with --encoding."
        )
