"""Opening saved results, and writing results for other programs."""
