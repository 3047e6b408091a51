"""The proximal Newton method of QUIC, BigQUIC and SQUIC."""
