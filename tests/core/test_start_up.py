import os
import subprocess
import sys

import pytest

from cardiofeat.core import import_extra


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_importing_loads_no_third_party_package():
    code = """
import sys
before = set(sys.modules)
import cardiofeat
print({name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    assert python(code) == "{'cardiofeat'}"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "twice.py").write_text(
        "from cardiofeat._native import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    # A file in the place of each cache folder stops even root, whom permissions do not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    code = "from twice import twice; print(twice(21))"
    assert python(code, cwd=tmp_path, env=os.environ | folders) == "42"


def test_a_missing_extra_says_how_to_install_it():
    with pytest.raises(ImportError, match=r"pip install .*\[devices\]"):
        import_extra("not_installed_anywhere", extra="devices", purpose="Reading FIT")
