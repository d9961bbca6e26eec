"""One run from file to file in a process of its own, so that its peak memory is its own. Prints JSON."""

import json
import resource
import sys
import time
from pathlib import Path

import numpy as np
from support import toolbox


def memory_mb(key):
    return next(
        int(line.split()[1]) / 1024
        for line in Path("/proc/self/status").read_text().splitlines()
        if line.startswith(key)
    )


def main(request):
    if "cap" in request:
        resource.setrlimit(resource.RLIMIT_AS, (request.pop("cap"),) * 2)
    idle, beats, log = memory_mb("VmRSS"), [], toolbox.Log()
    # What QGIS loads once, on its first run, counts as memory and not as time.
    toolbox.run("derivative", INPUT=toolbox.run("synthetic", SCENE=1, INCLINATION=90)["OUTPUT"], METHOD=4)
    from eqlayer.algorithms.toolbox_run import ToolboxRun as Run
    from eqlayer.core import Direction

    harmonica = request.pop("harmonica", False)
    if harmonica:
        from . import peers
    check = Run.progress
    Run.progress = lambda run, fraction: (beats.append(time.perf_counter()), check(run, fraction))
    began = time.perf_counter()
    if harmonica:
        field = Direction(request["INCLINATION"], request["DECLINATION"])
        toolbox.write(request["OUTPUT"], peers.reduced_to_pole(toolbox.read(request["INPUT"]), field))
    else:
        toolbox.run(request.pop("algorithm", "reducetopole"), log, **request)
    ended = time.perf_counter()
    deaf = np.diff([began, *beats, ended]).max()
    print(
        json.dumps(
            {"seconds": ended - began, "mb": memory_mb("VmHWM") - idle, "deaf": deaf, "log": log.lines + log.warnings}
        )
    )
    toolbox.leave(0)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
