"""Builds the compiled modules. docs/development.md lists the switches."""

import os
import platform
import re
import sys
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

CHECK_BOUNDS = os.environ.get("HYBCY_BOUNDSCHECK") == "1"
USE_OPENMP = os.environ.get("HYBCY_OPENMP") != "0"

# GCC sizes up a loop before it folds the constants, so without these it leaves the kernel for Q1 rolled up.
UNROLL = ["--param=max-completely-peeled-insns=4000", "--param=max-peel-branches=400"]

# Modules that use vector types are built once for each path; hybcy/_runtime.py picks one at run time.
VECTOR_PATHS = {"": []}
if platform.machine() == "x86_64" and sys.platform != "win32" and "arm64" not in os.getenv("ARCHFLAGS", ""):
    VECTOR_PATHS["_avx2"] = ["-mavx2", "-mfma"]
    VECTOR_PATHS["_avx512"] = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma"]


def extensions():
    modules = []
    for suffix, flags in VECTOR_PATHS.items():
        sources = [
            source
            for source in sorted(Path("hybcy").rglob("*.pyx"))
            if not suffix or re.search(r"from hybcy\._(simd|ranks) cimport", source.read_text(encoding="utf-8"))
        ]
        modules += cythonize(
            [
                Extension(
                    ".".join(source.with_suffix("").parts) + suffix,
                    [source.as_posix()],
                    include_dirs=["hybcy"],
                    depends=["hybcy/simd.h"],
                    extra_compile_args=list(flags),
                )
                for source in sources
            ],
            build_dir=f"build/{'checked' if CHECK_BOUNDS else 'fast'}{suffix}",
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECK_BOUNDS,
                "initializedcheck": CHECK_BOUNDS,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
            },
        )
    return modules


class BuildWithOpenMP(build_ext):
    """Uses OpenMP where the compiler has it; without it the kernels run on one thread."""

    def build_extensions(self):
        msvc = self.compiler.compiler_type == "msvc"
        optimise = ["/O2"] if msvc else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv", "-Wno-psabi"]
        unroll = UNROLL if not msvc and self._links_with([*UNROLL, "-Werror"], "int main(void) { return 0; }") else []
        openmp = ["/openmp"] if msvc else ["-fopenmp"]
        if not (
            USE_OPENMP
            and self._links_with(openmp, "#include <omp.h>\nint main(void) { return omp_get_max_threads(); }")
        ):
            openmp = []
        for extension in self.extensions:
            extension.extra_compile_args += optimise + openmp + unroll * ("._trilinear" in extension.name)
            extension.extra_link_args += [] if msvc else openmp
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def _links_with(self, flags, program):
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(program + "\n")
            try:
                objects = self.compiler.compile([str(probe)], output_dir=folder, extra_postargs=flags)
                self.compiler.link_executable(objects, "probe", output_dir=folder, extra_postargs=flags)
            except (CompileError, LinkError):
                return False
        return True


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildWithOpenMP})
