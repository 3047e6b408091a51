"""Small components in which most pairs are edges, as among near copies."""
