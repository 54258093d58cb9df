"""Train the weights of the worldwide model. This folder is not part of the installed package.

- `stations` reads the records, and `examples` turns them into weighted rows of features.
- `descent` fits one network to those, and `errors` measures it in regions that it has not seen.
- `__main__` does all that for days and for months, and writes the files.
- `background` fits the few constants of the blend with a satellite or a reanalysis.
"""
