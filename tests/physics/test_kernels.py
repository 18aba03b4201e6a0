import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import physics

# `motion.starting_shortfall_n` calls `forces.resistance_n`, which is in another file.
SHORTFALL = """
import numpy as np
from physics import motion, packing
stock = np.zeros(1, packing.STOCK)[0]
stock["r0"] = 100.0
kernel = motion.starting_shortfall_n
print(kernel(stock, 0.0), sum(kernel.stats.cache_hits.values()))
"""


@pytest.mark.trial
def test_an_edited_kernel_is_used_at_once_by_its_callers_in_other_files(tmp_path):
    unbuilt = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(physics.__file__).parent, tmp_path / "physics", ignore=unbuilt)
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}

    def shortfall_and_cache_hits():
        words = [sys.executable, "-c", SHORTFALL]
        return subprocess.check_output(words, cwd=tmp_path, env=env, text=True).split()

    assert shortfall_and_cache_hits() == ["100.0", "0"]
    assert shortfall_and_cache_hits() == ["100.0", "1"]
    forces = copy / "forces.py"
    forces.write_text(forces.read_text().replace('stock["r0"] +', '2 * stock["r0"] +'))
    assert shortfall_and_cache_hits() == ["200.0", "0"]
    assert len(list(copy.rglob("motion.starting_shortfall_n*.nbi"))) == 1
