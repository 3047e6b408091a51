"""One self-contained page on which a graph can be searched, filtered and clicked."""
