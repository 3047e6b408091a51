"""From whatever was passed as Y to a source of S."""
