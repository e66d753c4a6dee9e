"""Recognising units. Only those of time are ever converted."""

import re
import unicodedata
from fractions import Fraction

_SECONDS = {
    spelling: scale
    for scale, spellings in (
        (Fraction(1, 10**12), "ps picosecond"),
        (Fraction(1, 10**9), "ns nsec nanosec nanosecond nano"),
        (Fraction(1, 10**6), "us μs usec μsec microsec microsecond micro"),
        (Fraction(1, 10**3), "ms msec millisec millisecond milli"),
        (Fraction(1), "s sec second sek sekunde sekunden seconde segundo"),
        (Fraction(60), "min minute minuten"),
        (Fraction(3600), "h hr hour stunden"),
        (Fraction(86400), "d day"),
    )
    for word in spellings.split()
    for spelling in ((word, word + "s") if len(word) > 2 or word == "hr" else (word,))
}
_SYMBOL = (
    r"(?:[pnuμmcdhk]?(?:m|s|g|v|a|w|wh|ah|n|nm|j|pa|hz|l|bar|rad|mol|ohm|ω)|k|c|f|%|‰|°[cfk]?|"
    r"deg(?:rees?)?[ _]?[cfk]?|celsius|kelvin|fahrenheit|volts?|amps?|amperes?|watts?|newtons?|"
    r"met(?:er|re)s?|radians?|percent|pct|rpm|mps|kph|kmh|mph|dps|psi|atm|ppm|dbm?|ft|in|lbf?|"
    rf"counts?|pu|{'|'.join(_SECONDS)})(?:\^?[-−]?[1-4])?"
)
_UNIT = re.compile(rf"(?:1/)?{_SYMBOL}(?:(?:[/*·. _]|_per_){_SYMBOL}){{0,3}}")


def plain(text: str) -> str:
    """Text without differences of letter case or of character width."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def is_unit(text: str) -> bool:
    """Whether this is a common unit, such as `mV`, `degC` or `m/s^2`."""
    return len(text) < 30 and _UNIT.fullmatch(plain(text)) is not None


def seconds_per(unit: str) -> Fraction | None:
    """The length of a unit of time, or None for any other unit."""
    return _SECONDS.get(plain(unit).rstrip("."))


def unbracketed(text: str) -> str:
    """`[m]` as `m`."""
    text = text.strip()
    wrapped = unicodedata.normalize("NFKC", text[:1] + text[-1:]) in ("()", "[]", "{}", "<>")
    return text[1:-1].strip() if wrapped else text
