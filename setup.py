"""Builds every .pyx under poslp/. POSLP_DEBUG=1 adds bounds checks and AddressSanitizer."""

import multiprocessing
import os
import platform
import sys
import tempfile
import warnings
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

DEBUG = os.environ.get("POSLP_DEBUG") == "1"
CPUS = os.cpu_count() or 1
SHARED = "poslp._cython"  # Cython's own support code, compiled once instead of into every module
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


class BuildExt(build_ext):
    """Adds the flags that depend on the compiler."""

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        compile_flags, link_flags = self.openmp_flags(msvc)
        if not msvc:
            level = [] if "-O" in os.getenv("CFLAGS", "") else ["-O1" if DEBUG else "-O3"]
            compile_flags += [*level, "-g1" if DEBUG else "-g0", "-fno-math-errno"]
            compile_flags.append("-Wno-uninitialized")  # Cython's own code for threads sets off this warning
        if DEBUG:
            compile_flags += ["-fsanitize=address", "-fno-omit-frame-pointer"]
            link_flags += ["-fsanitize=address"]
        avx2_flags = ["/arch:AVX2"] if msvc else ["-mavx2", "-mfma"]
        # Fusing a * b + c into one rounding would break the error-free transformations of the *_rounding modules.
        rounding_flags = ["/fp:strict"] if msvc else ["-ffp-contract=off"]
        x86 = platform.machine().lower() in ("x86_64", "amd64") and "arm64" not in os.getenv("ARCHFLAGS", "")
        for extension in self.extensions:
            extension.extra_compile_args += compile_flags
            extension.extra_link_args += link_flags
            # These modules are imported only after the processor has been asked what it supports.
            if x86 and extension.name.endswith("_avx2"):
                extension.extra_compile_args += avx2_flags
            if extension.name.endswith("_rounding"):
                extension.extra_compile_args += rounding_flags
        self.parallel = self.parallel or CPUS  # here, since an editable install forgets the options of setup()
        super().build_extensions()

    def openmp_flags(self, msvc: bool) -> tuple[list[str], list[str]]:
        """The first compile and link flags with which a small OpenMP program builds."""
        choices = [(["/openmp"], [])] if msvc else [(["-fopenmp"], ["-fopenmp"])]
        if sys.platform == "darwin":
            choices.append((["-Xpreprocessor", "-fopenmp"], ["-lomp"]))
        for compile_flags, link_flags in choices:
            with tempfile.TemporaryDirectory() as folder:
                source = Path(folder, "probe.c")
                source.write_text(OPENMP_PROBE)
                try:
                    objects = self.compiler.compile([str(source)], folder, extra_postargs=compile_flags)
                    self.compiler.link_executable(objects, "probe", folder, extra_postargs=link_flags)
                except (CompileError, LinkError):
                    continue
            return compile_flags, link_flags
        warnings.warn("OpenMP was not found: poslp is being built to run on one thread.", stacklevel=1)
        return [], []


headers = [path.as_posix() for path in Path("poslp").rglob("*.h")]
extensions = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], include_dirs=["poslp"], depends=headers)
    for path in sorted(Path("poslp").rglob("*.pyx"))
]
setup(
    cmdclass={"build_ext": BuildExt},
    ext_modules=cythonize(
        [*extensions, Extension(SHARED, ["build/_cython.c"])],
        nthreads=CPUS if multiprocessing.get_start_method() == "fork" else 0,  # other workers would rerun this file
        shared_utility_qualified_name=SHARED,
        quiet=True,
        build_dir="build/cython-debug" if DEBUG else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "binding": False,
            "auto_pickle": False,
        },
    ),
)
