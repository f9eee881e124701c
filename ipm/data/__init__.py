"""From files to checked tables and capture histories."""

from ipm.data.cells import plain_name
from ipm.data.columns import Column
from ipm.data.decoding import read_bytes
from ipm.data.table import Table, read_table
from ipm.data.writing import write_csv

__all__ = ["Column", "Table", "plain_name", "read_bytes", "read_table", "write_csv"]
