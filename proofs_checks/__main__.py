"""`python -m proofs_checks CERTIFICATE`: the checker alone, with no solver installed."""

import sys

from proofs_checks.verdict import BAD_INPUT, INTERNAL_ERROR, BadInput, printable


def main(arguments: list[str]) -> int:
    if len(arguments) != 1 or arguments[0] in ("-h", "--help"):
        print("usage: python -m proofs_checks CERTIFICATE", file=sys.stderr)
        return BAD_INPUT
    try:
        return _check_file(arguments[0])
    except BadInput as error:
        print(printable(f"error: {arguments[0]}: {error}"), file=sys.stderr)
        return BAD_INPUT
    except Exception as error:  # Python's own exit code for a crash is 1, which means "refuted"
        print(printable(f"error: internal error ({error!r}); this is no verdict"), file=sys.stderr)
        return INTERNAL_ERROR


def _check_file(path: str) -> int:
    # Imported here, so that a broken NumPy or python-flint counts as an internal error.
    from proofs_checks.check import check
    from proofs_checks.shapes import MAX_BYTES, parse_json

    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(str(error)) from None
    finding = check(parse_json(data))
    print(printable(f"{finding.verdict}: {finding.reason}"))
    for assumption in finding.assumptions:
        print(f"  assumes: {assumption}")
    return finding.verdict.exit_code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
