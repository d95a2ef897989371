"""The kernels' vector routines on this processor. `make vectors` tries them on others."""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
KERNELS = HERE.parent / "netdyn" / "_kernels"


@pytest.mark.skipif(not (shutil.which("cc") and KERNELS.is_dir()), reason="needs cc and the source")
def test_vector_routines_agree_with_their_plain_definitions(tmp_path):
    includes = [f"-I{KERNELS / folder}" for folder in ("core", "saom")]
    source, program = HERE / "vectors" / "check.c", tmp_path / "check"
    subprocess.run(["cc", "-O3", *includes, source, "-lm", "-o", program], check=True)
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
