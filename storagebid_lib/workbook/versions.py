"""Which code made a result."""

import platform
from importlib.metadata import version

from .. import __version__
from .files import content_digest, files_in, value_digest
from .paths import PACKAGE


def versions() -> dict[str, str]:
    """The versions of storagebid, Python and the libraries that decide numbers."""
    libraries = {name: version(name) for name in ("pyomo", "highspy", "numpy", "pandas", "scipy")}
    return {"storagebid": __version__, "python": platform.python_version(), **libraries}


def fingerprint() -> dict[str, str]:
    """The versions and a hash of the package's source, which changes when a checkout is edited."""
    sources = {
        name: content_digest(file)
        for name, file in files_in(PACKAGE).items()
        if name.endswith(".py")
    }
    minor_python = ".".join(platform.python_version_tuple()[:2])
    return versions() | {"python": minor_python, "storagebid source": value_digest(sources)}
