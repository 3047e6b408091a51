"""`squic.show_config`."""

import platform
from importlib import metadata

from threadpoolctl import threadpool_info

from squic._base.memory import format_bytes, resolve_memory_limit
from squic._base.threads import resolve_threads
from squic._base.version import __version__
from squic._covariance.tiles.kernels import available_kernels, chosen_kernel
from squic._linalg.factor.cholesky import cholmod

_PACKAGES = ("numpy", "scipy", "pandas", "scikit-learn", "pyamg", "pymetis", "matplotlib", "dask")


def show_config() -> None:
    """Print what a bug report needs: kernel, threads, BLAS, CHOLMOD and versions."""
    has_cholmod = cholmod() is not None
    libraries = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    blas = sorted(
        {
            f"{pool['internal_api']} {pool['version']} {pool.get('architecture', '')}".strip()
            for pool in libraries
        }
    )
    lines = {
        "squic": __version__,
        "python": f"{platform.python_version()} on {platform.platform()}",
        "kernel": f"{chosen_kernel()} (this processor runs {', '.join(available_kernels())})",
        "threads": resolve_threads(None),
        "memory": format_bytes(resolve_memory_limit(None)),
        "BLAS": ", ".join(blas) or "unknown",
        "CHOLMOD": f"scikit-sparse {_version('scikit-sparse')}"
        if has_cholmod
        else "not in use; factor a is squic's own",
        **{package: _version(package) for package in _PACKAGES},
    }
    for name, value in lines.items():
        print(f"{name:>12}: {value}")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
