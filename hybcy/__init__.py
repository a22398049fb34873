"""Heat conduction and linear elasticity on hex-dominant meshes, exactly continuous where a hex meets tets."""

import importlib.util
from typing import TYPE_CHECKING

# At once, because it explains a checkout that has not been built, and prepares for forks.
from hybcy._runtime import set_threads as set_threads

__version__ = "0.1.0"

# The rest loads on first use, so that the command line is in charge of Ctrl-C before NumPy and SciPy load.
if TYPE_CHECKING:
    from hybcy._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and not name.startswith("__") and importlib.util.find_spec(f"hybcy.{name}"):
            return importlib.import_module(f"hybcy.{name}")
        if name == "__all__" or not name.startswith("_"):
            _load_public_names()
        if name not in globals():
            raise AttributeError(f"module 'hybcy' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load_public_names()
        return sorted(globals())

    def _load_public_names() -> None:
        # One module imports them all, so that threads which come here together cannot wait for each other.
        module = importlib.import_module("hybcy._public")
        public = {name: value for name, value in vars(module).items() if not name.startswith("_")}
        globals().update(public, __all__=sorted(public))
