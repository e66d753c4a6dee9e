"""How far printing may have moved the values of a column."""

import numpy as np

from proofs_checks.rounding import Array

MOST_DIGITS = 12  # beyond these, the model's own rounding allowance covers it
FINE, WITNESSES = 1e-5, 8
SINGLE_DIGITS = 6  # every decimal this short is the print of some float32
SINGLE_PLACE = 2.0**-23  # of a value: half for the rounding to float32, and half for its print


def last_place(values: Array) -> tuple[Array, bool]:
    """The worth of each value's last printed digit, and whether the column looks rounded.

    A format fixes either the decimals or the significant digits, so the coarser of both holds.
    Short numbers are often exact, and to allow for their rounding would hide real faults.

    >>> last_place(np.array([0.5, 12.25]))
    (array([0.01, 0.01]), False)
    """
    sizes = np.abs(values)
    sizes = np.where((sizes > 1e-280) & (sizes < 1e280), sizes, 0)
    seen = sizes[sizes > 0]
    if not seen.size:
        return np.zeros(len(values)), False
    leading = np.floor(np.log10(seen) + 1e-14)
    digits, rest, scaled = np.zeros(len(seen)), np.arange(len(seen)), seen / 10**leading
    for count in range(MOST_DIGITS):
        digits[rest] = count
        shifted = scaled[rest] * 10.0**count
        rest = rest[np.abs(shifted - np.rint(shifted)) > 2e-15 * shifted]
        if count == 0 and rest.size and not _short(scaled[rest[:64]]):
            break
    if rest.size:
        single = (seen < 1e38).all() and (seen.astype(np.float32) == seen).all()
        return sizes * (2.0**-23 if single else 0), bool(single)
    finest, most = (leading - digits).min(), digits.max()
    places = np.full(len(values), 10.0**finest)
    places[sizes > 0] = 10 ** np.maximum(finest, leading - most)
    full = seen[leading - digits == np.maximum(finest, leading - most)]
    fine = places.max() <= FINE * np.median(seen) or most >= 5
    many = len(np.unique(full[:10_000])) >= WITNESSES and (finest <= -2 and most >= 2)
    return places, bool(finest < 0 and (fine or many))


@np.errstate(all="ignore")
def single_blur(values: Array, rounded: Array | bool) -> Array:
    """How far each value may have moved, if it is the print of a float32; or else 0.

    A short or whole number counts only in a column that looks `rounded`.

    >>> (single_blur(np.array([0.1, 0.100000001, 0.100000002, 0.10000000149011612]), False) > 0)
    array([False,  True, False,  True])
    """
    sizes = np.abs(values)
    off, noise = np.abs(sizes.astype(np.float32) - sizes), 1e-14 * sizes
    first = 10 ** np.floor(np.log10(sizes) + 1e-14)

    def is_printed_with(digits: int) -> Array:
        place = first / 10.0 ** (digits - 1)
        fits = np.abs(np.rint(sizes / place) * place - sizes) <= noise
        return np.asarray(fits & (off <= place / 2 + noise))

    is_single = off <= noise
    for digits in range(SINGLE_DIGITS, MOST_DIGITS + 1):
        is_single |= is_printed_with(digits)
    is_long = ~is_printed_with(SINGLE_DIGITS) & (sizes != np.rint(sizes))
    return np.where(is_single & (rounded | is_long), SINGLE_PLACE * sizes, 0.0)


def _short(scaled: Array) -> bool:
    shifted = scaled * 10.0 ** (MOST_DIGITS - 1)
    return bool((np.abs(shifted - np.rint(shifted)) <= 2e-15 * shifted).all())
