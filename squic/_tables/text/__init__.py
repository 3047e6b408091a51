"""From text, or the cells of a worksheet, to the rows of a table."""
