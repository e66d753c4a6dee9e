"""The trusted checker of certify: the only code that issues a verdict.

It rounds outward, has no tolerance, no solver and no randomness. Start reading at `check.py`.
A docstring line "Coq: name" gives the lemma in `coq/` that justifies a rule.
"""
