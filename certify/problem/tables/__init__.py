"""The one reader for logs, signals and disturbance files, as people really save them."""

from certify.problem.tables.options import TableOptions
from certify.problem.tables.reader import TableFile, read_table
from certify.problem.tables.table import Table

__all__ = ["Table", "TableFile", "TableOptions", "read_table"]
