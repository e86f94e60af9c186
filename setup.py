"""Build cython_ext/FOLDER/NAME.pyx, at any depth, into the module pycmi._kernels.FOLDER.NAME.

A module cimports a sibling as .NAME, and any other by its full name: with ..FOLDER.NAME, Cython
would miss that it must rebuild. It names a header by its path from cython_ext/, and may use those
of its own model's folder and of common/.

No flag names a processor, so a wheel runs on every machine of its architecture: the kernels
choose their vector instructions at run time.
"""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

SOURCES = Path("cython_ext")
PACKAGE = Path("pycmi", "_kernels")
INTERFACES = Path("build", "interfaces")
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
GNU_FLAGS = ["-fno-math-errno", "-fopenmp-simd", *(CHECKED if SANITIZE else ["-O3", "-g0"])]


class BuildKernels(build_ext):
    """Compile on every core, with OpenMP where the compiler has it."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        if self.compiler.compiler_type == "msvc":
            for kernel in self.extensions:  # setuptools adds /O2.
                kernel.extra_compile_args = ["/std:c11", "/utf-8", "/openmp"]
        else:
            self.set_gnu_flags()
        super().build_extensions()

    def set_gnu_flags(self) -> None:
        flags = list(GNU_FLAGS)
        if self.has_openmp():
            flags.append("-fopenmp")
        else:
            self.warn("the compiler has no OpenMP, so each chain will use one core")
        for kernel in self.extensions:
            kernel.extra_compile_args = kernel.extra_link_args = flags
            kernel.libraries = [*kernel.libraries, "m"]
            if kernel.name == SHARED:  # It runs in no inner loop, and -O3 would double its build.
                kernel.extra_compile_args = [*flags, "-O1"]

    def copy_extensions_to_source(self) -> None:
        for kernel in self.extensions:
            Path(*kernel.name.split(".")).parent.mkdir(parents=True, exist_ok=True)
        super().copy_extensions_to_source()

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


def stage_interfaces() -> str:
    """Copy the .pxd files, with their dates, to folders named as their modules' packages."""
    shutil.rmtree(INTERFACES, ignore_errors=True)
    for interface in SOURCES.rglob("*.pxd"):
        copy = INTERFACES / PACKAGE / interface.relative_to(SOURCES)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(interface, copy)
        shutil.copy2(PACKAGE / "__init__.py", copy.parent)  # for "from FOLDER cimport NAME"
    return str(INTERFACES)


def extension(source: Path) -> Extension:
    module = source.relative_to(SOURCES).with_suffix("")
    folders = {SOURCES / "common", SOURCES.joinpath(*module.parent.parts[:1])}
    return Extension(
        ".".join((PACKAGE / module).parts),
        [str(source)],
        include_dirs=[np.get_include(), str(SOURCES)],
        library_dirs=[str(Path(np.__file__).parent / "random" / "lib")],
        libraries=["npyrandom"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        depends=sorted({str(header) for folder in folders for header in folder.rglob("*.h")}),
    )


if __name__ == "__main__":  # Cython's worker processes may import this file.
    slowest_first = sorted(SOURCES.rglob("*.pyx"), key=lambda source: -source.stat().st_size)
    setup(
        packages=[*find_packages(include=["pycmi*"]), "pycmi.rbridge"],
        package_dir={"pycmi.rbridge": "rbridge"},
        cmdclass={"build_ext": BuildKernels},
        ext_modules=cythonize(
            [*map(extension, slowest_first), Extension(SHARED, [])],
            shared_utility_qualified_name=SHARED,
            nthreads=os.cpu_count(),
            build_dir="build",
            include_path=[stage_interfaces()],
            compiler_directives=DIRECTIVES,
        ),
    )
