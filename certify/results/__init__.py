"""Certificates and journals, and what the kernel makes of them."""
