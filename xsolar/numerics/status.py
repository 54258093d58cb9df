"""Why a fit failed. Saved fits hold these codes, so they never change."""

from enum import IntEnum


class Status(IntEnum):
    OK = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    COLLINEAR = 3
    NOT_CONVERGED = 4
    IMPLAUSIBLE_INPUT = 5
