# Used from Cython only: see _turn.pxd.
