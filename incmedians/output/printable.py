"""Users' text, made safe to show."""

import unicodedata


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer a terminal or reorder a line."""
    if text.isprintable():
        return text
    unsafe = (
        unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or "\u202a" <= c <= "\u202e" or "\u2066" <= c <= "\u2069"
        for c in text
    )
    return "".join(c.encode("unicode_escape").decode() if bad else c for c, bad in zip(text, unsafe))
