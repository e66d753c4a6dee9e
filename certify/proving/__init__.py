"""Having Coq check a certificate: the hints for its checker, its library, and running it."""
