"""One tile's objective, a data misfit plus a regularization, and its minimization."""
