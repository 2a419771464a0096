import sys

from tests.workflow.study import finish

KERNEL = """
import sys
import numpy as np
from vncdr.jit import cached

@cached()
def total(count):
    return np.arange(count).sum()

print(total(5), sum(total.stats.cache_hits.values()), "numba.misc.cffiimpl" in sys.modules)
"""


def test_a_kernel_is_compiled_once_and_then_loaded_without_the_compiler(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    printed = [finish([sys.executable, script]).stdout.split() for _ in range(2)]
    assert printed == [["10", "0", "True"], ["10", "1", "False"]]
