"""Builds the Cython modules. Everything else is declared in pyproject.toml.

SQUIC_PORTABLE=1 builds without the x86 kernels, and SQUIC_SANITIZE=1 with bounds checks and
AddressSanitizer.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = os.environ.get("SQUIC_SANITIZE") == "1"


class BuildWithBestFlags(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self):
        linking = ["-fsanitize=address"] if SANITIZE else []
        compiling = [*linking, *(["-O1", "-g"] if SANITIZE else ["-O3", "-g0"]), "-fno-math-errno"]
        if self.compiler.compiler_type == "msvc":
            compiling = ["/O2"]
        if os.environ.get("SQUIC_PORTABLE") == "1":
            compiling.append("-DSQUIC_PORTABLE")
        for extension in self.extensions:
            extension.extra_compile_args += compiling
            extension.extra_link_args += linking
        super().build_extensions()


headers = [path.as_posix() for path in Path("squic").rglob("*.h")]
extensions = [
    Extension(
        ".".join(path.with_suffix("").parts), [path.as_posix()], include_dirs=["squic"], depends=headers
    )
    for path in sorted(Path("squic").rglob("*.pyx"))
]
directives = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "initializedcheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
}
build_dir = "build/checked" if SANITIZE else "build/cython"
# One copy of Cython's memoryview code instead of one a module, which halves the time to build.
Path(build_dir).mkdir(parents=True, exist_ok=True)
extensions.append(Extension("squic._base._cython_shared", [f"{build_dir}/_cython_shared.c"]))
setup(
    ext_modules=cythonize(
        extensions,
        build_dir=build_dir,
        compiler_directives=directives,
        shared_utility_qualified_name="squic._base._cython_shared",
    ),
    cmdclass={"build_ext": BuildWithBestFlags},
)
