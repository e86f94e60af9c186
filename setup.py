"""Build each Cython source in cython_ext/ into a module of pycmi._kernels."""

from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

SOURCES = Path("cython_ext")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}


def extension(source: Path) -> Extension:
    return Extension(
        f"pycmi._kernels.{source.stem}",
        [str(source)],
        include_dirs=[np.get_include(), str(SOURCES)],
        library_dirs=[str(Path(np.__file__).parent / "random" / "lib")],
        libraries=["npyrandom", "m"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=["-O3", "-g0", "-fno-math-errno", "-fopenmp"],
        extra_link_args=["-fopenmp"],
        depends=[str(header) for header in SOURCES.glob("*.h")],
    )


setup(
    packages=[*find_packages(include=["pycmi*"]), "pycmi.rbridge"],
    package_dir={"pycmi.rbridge": "rbridge"},
    ext_modules=cythonize(
        [extension(source) for source in sorted(SOURCES.glob("*.pyx"))],
        build_dir="build",
        include_path=[str(SOURCES)],
        compiler_directives=DIRECTIVES,
    ),
)
