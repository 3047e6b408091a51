"""What every stage shares: errors, the resources of a call, sparse patterns, and files."""
