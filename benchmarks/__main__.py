import importlib
import os
import platform
import sys

PARTS = (
    "counter",
    "campaign",
    "passes",
    "small_files",
    "trips",
    "fixes",
    "sums",
    "overhead",
    "methods",
    "calibration",
    "service",
    "campaigns",
    "variations",
    "welds",
)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from {', '.join(PARTS)}.")
print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in sys.argv[1:] or PARTS:
    importlib.import_module(f"benchmarks.{part}").main()
