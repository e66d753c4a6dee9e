"""The one reader for logs, signals and disturbance files, as people really save them."""

from certify.tables.options import TableOptions
from certify.tables.reader import TableFile, read_table
from certify.tables.table import Table

__all__ = ["Table", "TableFile", "TableOptions", "read_table"]
