"""What the Python contenders of the selection benchmark share.

Each reads a list of cases from a JSON file, and prints an answer for each as JSON.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

type Case = dict[str, Any]


def serve(solve: Callable[[Case], dict[str, Any]]) -> None:
    """Time `solve` on every case but the first, which is there to load and compile the code."""
    warnings.simplefilter("ignore")
    answers = []
    for case in json.loads(Path(sys.argv[1]).read_text()):
        case["y"] = np.array(case["y"], float)
        wall, processor = time.perf_counter(), time.process_time()
        answer = solve(case)
        times = {"wall": time.perf_counter() - wall, "processor": time.process_time() - processor}
        answers.append(answer | times)
    print(json.dumps(answers[1:]))
