# PyQGIS belongs to the system's Python, which may not be the first on the path.
QGIS_PYTHON ?= /usr/bin/python3
PYTHON ?= python3
VENV := .venv
TORCH_PYTHON ?= .venv-training/bin/python
export QGIS_PYTHON
export QT_QPA_PLATFORM ?= offscreen
export PYTHONDONTWRITEBYTECODE := 1

.PHONY: demo test test-newest lint package install benchmark reference screenshots train train-check qgis tools

demo: qgis
	$(QGIS_PYTHON) tools/demo.py build/demo

# The test processes share the cores, and OpenBLAS's idle threads would spin.
test: tools
	tools/setup.sh screen
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest test --numprocesses=auto --dist=worksteal $(ARGS)

test-newest:
	tools/test_newest.sh $(ARGS)

lint: tools
	tools/lint.sh

package:
	$(PYTHON) tools/package.py

install:
	$(PYTHON) tools/install.py $(PROFILE)

benchmark: tools
	PYTHONPATH=test $(VENV)/bin/python -m benchmark $(ARGS)

reference: qgis
	PYTHONPATH=test:tools $(QGIS_PYTHON) -m support.reference

screenshots: qgis
	tools/setup.sh screen
	QT_QPA_PLATFORM=xcb $(QGIS_PYTHON) tools/screenshots.py docs/images

# The recipe of the shipped weights. It needs a CUDA GPU with 40 GB.
train: $(TORCH_PYTHON)
	mkdir -p build
	$(TORCH_PYTHON) -m training.train build/half.npz --start training/start.npz --steps 20000 --seed 1 --rates 0.4 0.2
	$(TORCH_PYTHON) -m training.train build/final.npz --start build/half.npz --steps 19000 --seed 2 --rates 0.2 0.01
	$(TORCH_PYTHON) -m training.blend core/layer/learned/weights.npz build/final.npz training/start.npz

train-check: $(TORCH_PYTHON)
	$(TORCH_PYTHON) -m training.check

.venv-training/bin/python:
	$(PYTHON) -m venv .venv-training
	$@ -m pip install --quiet --requirement training/requirements.txt || { rm -r .venv-training; exit 1; }

qgis:
	tools/setup.sh qgis

tools: qgis
	tools/setup.sh tools
