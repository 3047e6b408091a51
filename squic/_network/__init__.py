"""`squic.network`: the graph whose every edge passes a test, found by stepwise regressions."""
