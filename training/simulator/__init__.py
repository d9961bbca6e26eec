"""Random surveys with known pole fields. No real map takes part.

    draws.py      random numbers and random textures, one for each scene of a batch
    ground.py     the fine, periodic grid on which rocks lie, and the field of a sheet of them
    hosts.py      the country rock
    bodies.py     bodies that stand out of it, and may have directions of their own
    user.py       the directions that a user gives, and the polygons that they draw
    flight.py     flight lines, and a contractor's gridding
    handling.py   the delivered grid's cells, its noise and its gaps
    scenes.py     all of it together, and the right answers

A constant that is a pair of numbers is a range. One that ends in _CHANCE is the share of the scenes that get something.
"""
