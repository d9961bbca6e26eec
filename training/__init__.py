"""How the learned prior's weights are made. Nothing here is shipped, and only this folder needs PyTorch.

simulator/    random rocks, flown, gridded and handled, with their true pole fields
waves.py      wavenumbers and direction factors
clues.py      what the model is told of a survey
network.py    the convolutional networks
model.py      the stages, in which physics and those networks take turns
loss.py       what a good answer is
optimizer.py  one step downhill
train.py      one run of training; `make train` makes two, from the weights in start.npz
blend.py      the last step of `make train`
check.py      the command behind `make train-check`

Lengths are in cells. Grids have the shape (scenes, rows, columns), with rows that run south. Vectors are (east, north,
down), along the last axis.
"""
