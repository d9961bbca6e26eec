# PyQGIS belongs to the system's Python, which may not be the first on the path.
QGIS_PYTHON ?= /usr/bin/python3
PYTHON ?= python3
VENV := .venv
export QGIS_PYTHON
export QT_QPA_PLATFORM ?= offscreen
export PYTHONDONTWRITEBYTECODE := 1

.PHONY: demo test test-newest lint package install benchmark reference screenshots qgis tools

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

qgis:
	tools/setup.sh qgis

tools: qgis
	tools/setup.sh tools
