"""Telling a legacy code page from a few names, which are too little for statistics."""

import re
from contextlib import suppress

_MOST_BYTES_TESTED = 1_000_000
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{2,}")
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐ]*[а-яёіїєґ]*№?")
_HANGUL_WORD = re.compile(rb"(?:[\xb0-\xc8][\xa1-\xfe]|[\xa1-\xa3][\xa1-\xfe])+")  # and its punctuation


def encoding_of(data: bytes) -> str:
    """The most likely encoding of text that has no byte-order mark."""
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    if script := plain_script(data):
        return script
    # Lone accents are too little to guess from, and are nearly always Western Windows.
    if re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        if guess := from_bytes(data).best():
            return guess.encoding
    return "cp1252"


def plain_script(data: bytes) -> str | None:
    """The Cyrillic or the Korean code page, if every foreign word is well formed in it."""
    data = data[:_MOST_BYTES_TESTED]
    words = set(_FOREIGN_WORD.findall(data))
    # Western accents also come in pairs, as in "Größe", but then within a word of plain letters.
    if not words or re.search(rb"[a-z][\x80-\xff]{1,2}[a-z]", data):
        return None
    is_cyrillic = all(_CYRILLIC_WORD.fullmatch(word.decode("cp1251", "replace")) for word in words)
    has_lone_bytes = re.search(rb"(?<![\x80-\xff])[\x80-\xff](?![\x80-\xff])", data)
    is_korean = not has_lone_bytes and all(map(_HANGUL_WORD.fullmatch, words))
    if is_cyrillic and is_korean:  # Cyrillic capitals are Korean syllables too, but few real words are both
        return "cp949" if max(map(len, words)) > 2 else "cp1251"
    return "cp1251" if is_cyrillic else "cp949" if is_korean else None
