"""How parameters are declared, and the sets of them that entries share."""
