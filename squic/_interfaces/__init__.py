"""The same solvers behind other calls: scikit-learn's, the authors', and reports."""
