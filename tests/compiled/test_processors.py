"""The kernels are compiled for the processor at hand, so each kind of processor is a program of its own."""

import os
import platform
import sys

import pytest
from studies import REPOSITORY, output_of

# Each of these compiles every kernel afresh.
pytestmark = pytest.mark.slow

COMPILE = "import weldrel.stress.signal_counter, weldrel.measurement.gauge_monitor, weldrel.io.text.bulk"


def python_for(processor, features, cache, *arguments):
    target = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features, "NUMBA_CACHE_DIR": str(cache)}
    output_of(sys.executable, *arguments, env=os.environ | target, cwd=REPOSITORY)


def test_a_processor_with_no_extensions_gives_the_same_numbers(generic_processor):
    tests = ["tests/stress/test_rainflow.py", "tests/io/test_parser.py", "-k", "not pylife"]
    python_for(
        "generic", "", generic_processor["NUMBA_CACHE_DIR"], "-m", "pytest", "-qx", "-p", "no:cacheprovider", *tests
    )


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86 compiler")
def test_the_kernels_compile_for_avx512(tmp_path):
    python_for("skylake-avx512", "+avx2,+avx512f,+avx512bw,+avx512dq,+avx512vl", tmp_path, "-c", COMPILE)
