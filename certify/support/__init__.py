"""Files, number formats and child processes. Nothing here knows of control tasks."""

# Both are public, and the list of public names can only take them from within this package.
from proofs_checks.verdict import BadInput as BadInput
from proofs_checks.verdict import Verdict as Verdict
