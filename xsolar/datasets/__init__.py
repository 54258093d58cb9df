"""Data to try xsolar on: the tables of the papers, and synthetic weather of any size.

- `papers` reads the printed tables, which lie in ``tables/``.
- `networks` builds Datasets of synthetic stations and grids, whose values `weather` generates.
- `variables` holds the attributes that both kinds share.
"""

from xsolar.datasets.networks import synthetic
from xsolar.datasets.papers import kebbi, nepal, wa

__all__ = ["kebbi", "nepal", "synthetic", "wa"]
