"""A certified design as C: its tables, its files, and its compiled form."""
