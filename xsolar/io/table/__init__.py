"""Station tables, as people and providers write them, to a (time, station) Dataset.

A file passes through the modules in this order:

files, encoding     a path to text, within the size limit
delimited, workbook text or a sheet to numbered rows
layout, headings    where the header lies among the rows, and what it says
table               rows to columns that remember their lines
vocabulary, keys    which columns hold the time, the station and its position
times, dates        the time of each row
values              the variables
stations            ids and coordinates
records             those three together, as `options` directs
assemble            the rows of all files on one grid
"""

from xsolar.io.table.reader import read_table

__all__ = ["read_table"]
