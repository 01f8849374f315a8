"""This checkout beside another, such as the last release: the same seeded results, at the same speed?

./run python benchmarks/other_checkout.py FOLDER [PAIRS]

Single timings vary by a quarter, so the two checkouts take turns, and the median of the ratios is given.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import time
import warnings
from itertools import pairwise
from pathlib import Path

SEARCHES = [
    *(("example", algorithm) for algorithm in ("anneal", "bga", "cro-sl", "pso")),
    ("example-npv", "anneal"),
    ("example-offshore", "anneal"),
    ("iea37-16", "anneal"),
]


def serve():
    """Answer each line of standard input with a line of JSON, using the package that PYTHONPATH names."""
    import windopt_pymoo as wo

    warnings.simplefilter("ignore", wo.InputNote)
    wo.set_threads(1)
    studies = {name: wo.Study.from_name(name) for name, _ in SEARCHES}

    def search(name, algorithm):
        result = wo.solve(studies[name].problem, algorithm, generations=4, seed=1)
        return [result.objectives, result.layout.x.tolist(), result.layout.y.tolist()]

    def evaluation(name):
        began = time.process_time()
        studies[name].model.energy([studies[name].layout] * 100)
        return time.process_time() - began

    def move(name):
        """The fastest generation, since others may hold the set-up, compound moves or the local search."""
        marks = []

        def mark(_, row):
            marks.append((time.process_time(), row["incremental_evaluations"]))

        wo.solve(studies[name].problem, "anneal", generations=8, seed=1, progress=mark)
        steps = pairwise(marks[1:-1])
        return min((after[0] - before[0]) / (after[1] - before[1]) for before, after in steps)

    tasks = {"search": search, "evaluation": evaluation, "move": move}
    for line in sys.stdin:
        task, *arguments = json.loads(line)
        print(json.dumps(tasks[task](*arguments)), flush=True)


def ask(process, *request):
    print(json.dumps(request), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def compare(other, pairs):
    if hasattr(os, "sched_setaffinity"):  # the cores of a virtual machine differ in speed, so both get the same one
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    ours, theirs = (
        subprocess.Popen([sys.executable, __file__], env=os.environ | {"PYTHONPATH": str(root.resolve())}, **pipes)
        for root in (Path(__file__).parents[1], other)
    )
    with ours, theirs:
        for search in SEARCHES:
            (our_values, *our_layout), (their_values, *their_layout) = (
                ask(each, "search", *search) for each in (ours, theirs)
            )
            is_same = our_layout == their_layout and all(map(math.isclose, our_values, their_values))
            print(f"{' by '.join(search)}: {'the same' if is_same else 'DIFFERENT'}", flush=True)
        for timing in (("evaluation", "example"), ("move", "example"), ("move", "example-npv")):
            ratios = [ask(ours, *timing) / ask(theirs, *timing) for _ in range(pairs)]
            print(f"{' of '.join(timing)}: {statistics.median(ratios):.3f} times as long here", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        serve()
    else:
        compare(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 21)
