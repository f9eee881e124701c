"""Text from bytes that do not say their encoding. Configs and tables both come so."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_STRAY = re.compile("[\udc80-\udcff]")
_SIGNS = set("\xa0°±µ²³·×§©®«»–—‘’“”„…•€£№")
_LATIN = set("àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþßœšž")
_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f]+(?:[A-Za-z]+[^\x00-\x7f]*)*")
_SAMPLE = 20_000
_PLAUSIBLE = 0.7


class Decoded(NamedTuple):
    """guessed: the encoding is the likeliest of several, and `rival` is as likely.
    stray: the first line with bytes that fit none.
    """

    text: str
    encoding: str
    guessed: bool = False
    stray: int | None = None
    rival: str | None = None

    @property
    def remark(self) -> str:
        """What the user should be told, if anything."""
        if self.stray:
            line = self.text.splitlines()[self.stray - 1]
            return f"Line {self.stray} has bytes that are not {self.encoding} text, and is read as {line[:80]!r}."
        example = _WORD.search(self.text[:1_000_000]) if self.guessed else None
        shown = f", which gives {example[0][:30]!r}" if example else ""
        shown += f", though it could be {self.rival}" if self.rival else ""
        return f"Read as {self.encoding} text{shown}." if self.encoding != "UTF-8" else ""


def marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)


def decode_text(content: bytes) -> Decoded:
    """Raises UnicodeError only for damaged UTF-16 or UTF-32."""
    encoding = marked_encoding(content) or _wide_encoding(content)
    if encoding not in (None, "UTF-8"):
        return Decoded(content.decode(str(encoding)), str(encoding))
    with suppress(UnicodeDecodeError):
        return Decoded(content.decode("utf-8-sig"), "UTF-8")
    text = content.decode("utf-8-sig", "surrogateescape")
    strays = len(_STRAY.findall(text))
    sound = len(re.findall(r"[^\x00-\x7f]", text)) - strays
    # Some bytes of a two-byte code are UTF-8 by chance.
    if encoding is None and (not sound or 1 < strays >= sound / 3):
        guess = _likeliest(content)
        if guess and not (sound and guess.encoding == "Windows-1252"):
            return guess
    mended = _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return Decoded(mended, "UTF-8", stray=len(f"{_STRAY.split(text, maxsplit=1)[0]}.".splitlines()))


def _wide_encoding(content: bytes) -> str | None:
    """Digits and separators have a zero byte each in UTF-16."""
    if content[1::2].count(0) > len(content) / 4:
        return "UTF-16-LE"
    return "UTF-16-BE" if content[::2].count(0) > len(content) / 4 else None


def _likeliest(content: bytes) -> Decoded | None:
    """The encoding under which most words that are not ASCII could be words of its languages."""
    best = _PLAUSIBLE
    guess = None
    for encoding, is_word in _LANGUAGES.items():
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            unusual = "\n".join(line for line in text.splitlines() if not line.isascii())[:_SAMPLE]
            words = _WORD.findall("".join(" " if sign in _SIGNS else sign for sign in unusual))
            share = sum(len(word) * is_word(word) for word in words) / len("".join(words)) if words else 1
            if share > best and not _unlike_korean(words):
                best = share
                guess = Decoded(text, encoding, guessed=True)
            elif share == best and guess and words:
                guess = guess._replace(rival=encoding)
    return guess


def _western(word: str) -> float:
    accents = re.findall(r"[^A-Za-z]+", word)
    few = max(map(len, accents)) <= 3 and (len(word) == 1 or len("".join(accents)) < len(word))
    return few and set("".join(accents).lower()) <= _LATIN and _cased(word)


def _cyrillic(word: str) -> float:
    return bool(re.fullmatch("[а-яёіїєґў]+", word.lower())) and _cased(word)


def _cased(word: str) -> bool:
    return word.isupper() or not re.search(r"[^A-Za-z]", "".join(filter(str.isupper, word[1:])))


def _east_asian(encoding: str, everyday: tuple[range, ...], rare: range = range(0)) -> Callable[[str], float]:
    """How usual a word's characters are, by the ranges of a two-byte code that they lie in."""

    def weight(sign: str) -> float:
        code = int.from_bytes(sign.encode(encoding, "replace"))
        return 1 if any(code in span for span in everyday) else 0.6 * (code in rare)

    def share(word: str) -> float:
        signs = [sign for sign in word if not sign.isascii()]
        if len(word) > 1 and not re.search(r"[^A-Za-z]{2}", word):
            return 0  # accents inside a Latin word
        return sum(map(weight, signs)) / len(signs)

    return share


def _unlike_korean(words: list[str]) -> bool:
    """A Chinese word may be Korean too, but one of syllables that start or end as Korean ones seldom do."""
    if len(set(words)) != 1:
        return False
    return 4 * len(re.findall("[ᄁᄄᄈᄊᄍᆩᆪᆬ-ᆮᆰ-ᆶᆹᆽ-ᇂ]", unicodedata.normalize("NFD", words[0]))) >= len(words[0])


_PUNCTUATION = range(0xA1A1, 0xA3FF)
# A tie goes to the earlier. Korean's everyday codes lie within those of Chinese, so it comes first.
_LANGUAGES: dict[str, Callable[[str], float]] = {
    "Windows-1252": _western,
    "cp949": _east_asian("cp949", (_PUNCTUATION, range(0xB0A1, 0xC8FF))),
    "Windows-1251": _cyrillic,
    "GBK": _east_asian("gbk", (_PUNCTUATION, range(0xB0A1, 0xD7FA)), range(0xD8A1, 0xF7FF)),
    "cp932": _east_asian("cp932", (range(0x8140, 0x8397), range(0x889F, 0x9873)), range(0x989F, 0xEAA5)),
    "mac_roman": _western,
}
