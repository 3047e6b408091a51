"""Which columns of a table are variables, which label its rows, and which are left out."""
