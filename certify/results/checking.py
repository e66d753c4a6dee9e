"""`check`: a stored certificate or journal, put to the checker afresh."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from certify.results.issuing import sealed
from certify.results.journal import MARK, read_journal
from certify.results.reading import read_certificate
from certify.results.result import Result, finding_of
from certify.results.switching import require_true_account
from proofs_checks import check as checker
from proofs_checks.pieces import check_pieces
from proofs_checks.shapes import Json, parse_json
from proofs_checks.verdict import BadInput, Unproved, Verdict

if TYPE_CHECKING:
    from certify.problem.problem import ProblemLike

CertificateLike = Mapping[str, Any] | str | os.PathLike[str]


def check(
    certificate: CertificateLike | Sequence[CertificateLike],
    *,
    problem: "ProblemLike | None" = None,
) -> Result:
    """Checks a certificate or a controller's journal afresh, with no solver.

    Parameters
    ----------
    certificate
        A certificate's file or its JSON values, or a journal's file. A list holds the pieces of one
        run, in order: it is certified only if no step is missing.
    problem
        The certificate is rejected unless it is about this problem.

    Returns
    -------
    Result
        The checker's own verdict and figures; for a list, the arrays are those of the last piece.
        A certificate that does not prove what it says is rejected: the verdict is `"refuted"`, but
        nothing follows about the plant.

    Raises
    ------
    BadInput
        If it cannot be read, or is no certificate.

    Examples
    --------
    >>> import certify
    >>> certificate = certify.audit("double_integrator").certificate
    >>> print(certify.check(certificate, problem="double_integrator").verdict)
    certified
    >>> certify.check(certificate, problem="car").reason
    'the certificate is rejected, and nothing follows about the plant: it is about another problem'
    """
    about = None
    if problem is not None:
        from certify.problem.problem import load, stored_form  # only then is the reader needed

        about = stored_form(load(problem))
    if not isinstance(certificate, list | tuple):
        return _read_and_checked(certificate, about)  # type: ignore[arg-type]
    newest: Json = {}

    def findings() -> Iterator[checker.Finding]:
        nonlocal newest
        for piece in certificate:
            result = _read_and_checked(piece, about)
            newest = result.certificate
            yield finding_of(result)

    finding = check_pieces(findings())
    return Result(newest, finding)


def _read_and_checked(certificate: CertificateLike, about: Json | None) -> Result:
    if isinstance(certificate, Mapping):
        return _checked(dict(certificate), about)
    data = read_certificate(certificate)
    try:
        is_journal = data.startswith(MARK)
        document = sealed(read_journal(data)).certificate if is_journal else parse_json(data)
        return _checked(document, about)
    except BadInput as error:
        place = ", ".join(filter(None, [os.fspath(certificate), error.place]))
        raise BadInput(error.cause, place) from None


def _checked(certificate: Json, problem: Json | None) -> Result:
    finding = checker.check(certificate, problem)
    if finding.verdict == Verdict.CERTIFIED and finding.run:
        try:
            require_true_account(finding.run)
        except Unproved as failure:
            finding = finding.rejecting(f"it says certified, but {failure}")
    return Result(certificate, finding)
