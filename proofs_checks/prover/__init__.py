"""The checker in Coq, and the translation of a certificate into a theorem for it."""


class NotCovered(Exception):
    """The certificate has something that no theorem here speaks of. The text names it."""
