"""One screen and its fits: `fit`, its options and its result."""
