"""From files to checked tables and capture histories."""

from ipm.data.cells import plain_name
from ipm.data.columns import Column
from ipm.data.decoding import read_bytes
from ipm.data.histories import Histories
from ipm.data.history_columns import ID_ALIASES
from ipm.data.history_files import HistoryData, read_histories
from ipm.data.table import Table, read_table
from ipm.data.writing import write_csv

__all__ = [
    "ID_ALIASES",
    "Column",
    "Histories",
    "HistoryData",
    "Table",
    "plain_name",
    "read_bytes",
    "read_histories",
    "read_table",
    "write_csv",
]
