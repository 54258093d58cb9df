"""Read station tables, as people and providers write them, into a (time, station) Dataset.

Start at `reader`, which holds `read_table` and runs these steps in order.

From a file to columns of text:

1. `files` finds the files, unpacks them and recodes their text as UTF-8. `spreadsheets` turns
   the sheets of a workbook into such text, and a DataFrame straight into columns.
2. `delimited` makes a `Table` of the text. For that, `providers` rewrites what is peculiar to a
   known provider, `layout` finds the separator and the header, `rows` splits lines into cells,
   and `preamble` reads the lines around the table.

From any arrangement to a row for each time and station:

3. `keys` finds the key columns: those that give a row's time, station and position.
4. `reshape` makes the table tidy. `titles` adds the keys that only its titles give, and `matrix`
   melts a table that has a column for each month, day, year or station.

From text to values:

5. `parsing` parses each table, with `times`, `stations` and `values`, and then decides which
   tables describe the same station.
6. `assemble` lays the rows of all tables on one grid.
7. `unstated_units` gives an input without units the one unit that its values fit, if there is one.

`irregular` has the rule by which any step may leave out a few bad rows or cells.
`table` defines what the steps hand each other, `dates` knows how dates are written, and
`coordinates` how positions are. What columns may be called is in `xsolar.inputs.names`.
"""

from xsolar.io.table.reader import read_table

__all__ = ["read_table"]
