"""``xsolar app``: a page on the user's own machine, which makes a report from uploaded files.

The page only fills in the flags of the command, so the command that it shows repeats its study.

- `server` has the routes, and the guards that keep other sites out.
- `workspace` keeps each study's files in a temporary folder, and starts its workers.
- `form` defines the fields, and turns them into flags.
- `worker` reads the files or runs the study, in a process of its own that may safely fail.
"""
