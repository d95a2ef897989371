"""Compile the Cython kernels. Everything else is in pyproject.toml."""

import ast
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("netdyn/_kernels")
BUILD = Path("build/cython")
# No -march=native and no -ffast-math: softmax.h picks vector code at run time.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
# For `make sanitize`: bounds checks, AddressSanitizer and UBSan.
CHECKED = bool(os.environ.get("NETDYN_CHECKED"))
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
if CHECKED:
    FLAGS += [*SANITIZERS, "-O1", "-g"]


def write_enums(spec: Path) -> None:
    """Give a folder's kernel the enums of its spec.py, so that they are declared only once."""
    lines = []
    for node in ast.parse(spec.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef) and "IntEnum" in map(ast.unparse, node.bases):
            members = (member for member in node.body if isinstance(member, ast.Assign))
            lines += ["cdef enum:", *(f"    {ast.unparse(member)}" for member in members)]
    target, text = BUILD / f"{spec.parent.name}_enums.pxi", "\n".join(lines) + "\n"
    if not (target.exists() and target.read_text() == text):  # an unchanged file spares a rebuild
        target.write_text(text)


BUILD.mkdir(parents=True, exist_ok=True)
for spec in KERNELS.glob("*/spec.py"):
    write_enums(spec)

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[(KERNELS / "core").as_posix(), source.parent.as_posix()],
        depends=[header.as_posix() for header in KERNELS.rglob("*.h")],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZERS,
    )
    for source in sorted(KERNELS.rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # elsewhere it would spawn
        build_dir=BUILD.as_posix(),
        include_path=[BUILD.as_posix(), (KERNELS / "core").as_posix()],
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "boundscheck": CHECKED,
            "wraparound": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
