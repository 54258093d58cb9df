"""Data to try xsolar on: the tables of the papers, and synthetic weather of any size."""

from xsolar.datasets.networks import synthetic
from xsolar.datasets.papers import kebbi, nepal, wa

__all__ = ["kebbi", "nepal", "synthetic", "wa"]
