"""One module for each format. `known` holds their table."""
