"""The one reading of files, from which every command starts. This does not load JAX."""

from spm._readers import input_of, opened, read_chosen, settled
from spm._readers import plain as plain_table
from spm._readers.catches_alone import check as check_catches_alone
from spm._readers.choice import ERROR_KINDS, Choice, listed, option
from spm._readers.columns.meaning import ADVICE, REMOVALS
from spm._readers.columns.parts import Series
from spm._readers.formats.files import Source, blamed, called, one_table, sheet_names, stock_name
from spm._readers.formats.files import contents as contents_of
from spm._readers.formats.files import tables as tables_in
from spm._readers.formats.text import read as read_text
from spm._readers.layout.across import holds_lengths
from spm._readers.layout.names import same as same_name
from spm._readers.layout.sheet import Table
from spm._readers.lengths import of as length_record
from spm._readers.lengths import values_of as length_values
from spm._readers.limits import BATCH as BATCH_SIZE
from spm._readers.record import Record
from spm._readers.record import of_arranged as record_of_arranged
from spm._readers.slips import of_values as slips_of_values
from spm._readers.table import first_notes
from spm._readers.values import Values

__all__ = [
    "ADVICE",
    "BATCH_SIZE",
    "ERROR_KINDS",
    "REMOVALS",
    "Choice",
    "Record",
    "Series",
    "Source",
    "Table",
    "Values",
    "blamed",
    "called",
    "check_catches_alone",
    "contents_of",
    "first_notes",
    "holds_lengths",
    "input_of",
    "length_record",
    "length_values",
    "listed",
    "one_table",
    "opened",
    "option",
    "plain_table",
    "read_chosen",
    "read_text",
    "record_of_arranged",
    "same_name",
    "settled",
    "sheet_names",
    "slips_of_values",
    "stock_name",
    "tables_in",
]
