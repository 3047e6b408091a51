"""Block coordinate descent on a dense W."""
