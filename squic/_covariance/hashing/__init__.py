"""Hash tables in which strongly correlated rows share a bucket far more often than others."""
