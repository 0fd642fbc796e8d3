"""A damaged kernel cache costs one compilation, and nothing else."""

import os
import subprocess
import sys

MODULE = "from cardiofeat._native import kernel\n" + "".join(
    f"@kernel\ndef times_{n}(x):\n    return {n} * x\n" for n in range(6)
)
PROGRAM = """
import multiples
kernels = [getattr(multiples, f"times_{n}") for n in range(6)]
print([one(7) for one in kernels], sum(len(one.stats.cache_hits) for one in kernels))
"""


def test_files_that_are_empty_cut_short_or_zeroed_are_rebuilt(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", PROGRAM]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    (tmp_path / "multiples.py").write_text(MODULE)
    run()
    for n in range(6):
        (file,) = tmp_path.rglob(f"*times_{n}-*.{'nbi' if n < 3 else 'nbc'}")
        whole = file.read_bytes()
        file.write_bytes([b"", whole[: len(whole) // 2], bytes(len(whole))][n % 3])
    assert run() == "[0, 7, 14, 21, 28, 35] 0"
    assert run() == "[0, 7, 14, 21, 28, 35] 6"
