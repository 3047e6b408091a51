"""Where S comes from: samples, a given matrix, or a cluster."""
