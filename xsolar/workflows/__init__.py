"""Jobs on labelled data: fit, predict, score, compare, search, fill, interpolate."""
