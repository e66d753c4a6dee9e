"""Certificates and journals, and what the checker makes of them."""
