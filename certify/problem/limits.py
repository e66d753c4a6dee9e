"""How large a problem file may be. The checker's own limits are in `proofs_checks.limits`."""

from proofs_checks.verdict import BadInput

MAX_FILE_BYTES = 4 << 20
MAX_DEPTH = 20
MAX_WORD = 1000
MAX_VALUES = 400_000
MAX_DEFINITIONS = 20_000
MAX_EXPRESSION_TEXT = 500_000
MAX_SIGNAL_VALUES = 200_000


def within(count: int, limit: int, things: str, place: str = "") -> None:
    if count > limit:
        raise BadInput(f"there are more {things} than the limit of {limit:,}", place)
