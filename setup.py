"""Build each Cython source in cython_ext/ into a module of pycmi._kernels.

No flag names a processor, so a wheel runs on every machine of its architecture: the kernels
choose their vector instructions at run time.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

SOURCES = Path("cython_ext")
SHARED = "pycmi._kernels._cython"  # Cython's own support code, compiled once for all kernels
SANITIZE = os.environ.get("PYCMI_SANITIZE") == "1"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "initializedcheck": SANITIZE,
    "cdivision": True,
    "auto_pickle": False,
}
CHECKED = ["-O1", "-g1", "-fsanitize=address", "-fno-omit-frame-pointer"]
FLAGS = ["-fno-math-errno", *(CHECKED if SANITIZE else ["-O3", "-g0"])]


class BuildKernels(build_ext):
    """Compile on every core, with OpenMP where the compiler has it."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        flags = list(FLAGS)
        if self.has_openmp():
            flags.append("-fopenmp")
        else:
            self.warn("the compiler has no OpenMP, so each chain will use one core")
        for kernel in self.extensions:
            kernel.extra_compile_args = kernel.extra_link_args = flags
            if kernel.name == SHARED:  # It runs in no inner loop, and -O3 would double its build.
                kernel.extra_compile_args = [*flags, "-O1"]
        super().build_extensions()

    def has_openmp(self) -> bool:
        with TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text("#include <omp.h>\nint main(void) { return !omp_get_max_threads(); }")
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                return False
        return True


def extension(source: Path) -> Extension:
    return Extension(
        f"pycmi._kernels.{source.stem}",
        [str(source)],
        include_dirs=[np.get_include(), str(SOURCES)],
        library_dirs=[str(Path(np.__file__).parent / "random" / "lib")],
        libraries=["npyrandom", "m"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        depends=[str(header) for header in SOURCES.glob("*.h")],
    )


if __name__ == "__main__":  # Cython's worker processes may import this file.
    slowest_first = sorted(SOURCES.glob("*.pyx"), key=lambda source: -source.stat().st_size)
    setup(
        packages=[*find_packages(include=["pycmi*"]), "pycmi.rbridge"],
        package_dir={"pycmi.rbridge": "rbridge"},
        cmdclass={"build_ext": BuildKernels},
        ext_modules=cythonize(
            [*map(extension, slowest_first), Extension(SHARED, [])],
            shared_utility_qualified_name=SHARED,
            nthreads=os.cpu_count(),
            build_dir="build",
            include_path=[str(SOURCES)],
            compiler_directives=DIRECTIVES,
        ),
    )
