"""Time each refusal of oversized input under a memory cap, time Ctrl-C, and fuzz the readers.

Usage: python tests/benchmarks/limits.py [FUZZED_INPUTS]
"""

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from hostile import EXAMPLES, beyond_the_limits, is_read

import symdemog as sd

CAP = 2**30
SLOW = "N[t+1] = rN exp(-N/K) - aN/(h + N)"


def interrupt(arguments, delay, folder):
    """The seconds from Ctrl-C until every process has gone."""
    command = [sys.executable, "-m", "symdemog", *arguments]
    process = subprocess.Popen(command, cwd=folder, start_new_session=True, stderr=subprocess.PIPE)
    time.sleep(delay)
    start = time.perf_counter()
    os.killpg(process.pid, signal.SIGINT)
    complaints = process.communicate()[1]  # workers hold the pipe open too
    assert process.returncode == 130 and b"Traceback" not in complaints, (process.returncode, complaints)
    assert not [path for path in folder.rglob("*") if path.is_file()]
    return time.perf_counter() - start


def main(folder, count=5000):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would pass on ignoring it
    jobs = (["analyze", SLOW, "-o", "a.tex"], ["sheet", str(EXAMPLES / "exam.toml"), "-o", "out", "--variants", "50"])
    waits = [interrupt(job, delay, folder) for job in jobs for delay in (3, 4.5, 6, 8)]
    print(f"Ctrl-C: at most {max(waits):.2f} s in {len(waits)} trials")
    refusals = beyond_the_limits(folder)
    sd.parse_model("N' = N")
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    for name, (call, _) in refusals.items():
        start = time.perf_counter()
        try:
            call()
            print(f"NOT REFUSED: {name}")
        except sd.SymdemogError:
            print(f"{time.perf_counter() - start:5.2f} s  {name}")
    accepted = crashes = 0
    for seed in range(count):
        try:
            accepted += is_read(seed, folder)
        except Exception:  # noqa: BLE001
            crashes += 1
            print(f"seed {seed}: {traceback.format_exc(-2)}")
    print(f"{count} damaged inputs: {accepted} read, {count - accepted - crashes} refused, {crashes} crashes")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), *map(int, sys.argv[1:]))
