"""What the layer is fitted to: a grid's cells, or readings along lines.

    observations = sampling(the layer's field) + the survey's errors

The two kinds differ in both terms. They share the interface of `base`, and `fit.assessment` chooses one, once.
"""
