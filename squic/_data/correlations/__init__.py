"""Sources of an S that is estimated a pair of variables at a time: across gaps, or from ordinal levels."""
