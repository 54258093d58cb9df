"""What variables and columns are called. One vocabulary serves Datasets and tables.

- `vocabulary` is data: the roles, their names, and the words of headings in several languages.
- `headings` reads the text of a heading, such as "Max Temp (°C)", with that vocabulary.
- `derivation` tells a measurement from what was computed from it.
- `guessing` applies headings to the variables of a Dataset, and offers those that are in doubt.
- `magnitudes` finds the units that the values of such a variable fit.
- `roles` settles which variable has each role. Start there.
"""
