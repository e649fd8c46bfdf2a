"""A folder for Matplotlib's list of fonts, where the home folder cannot be written."""

import os
import sys


def house_matplotlib() -> None:
    """Call before Matplotlib is imported. Left alone, it would warn, and list the fonts again in every process."""
    chosen = os.environ.get("MPLCONFIGDIR") or {"XDG_CONFIG_HOME", "XDG_CACHE_HOME"} <= os.environ.keys()
    if chosen or "matplotlib" in sys.modules or os.access(os.path.expanduser("~"), os.W_OK):
        return

    from operating_model.cache_folder import cache_folder

    os.environ["MPLCONFIGDIR"] = str(cache_folder() / "matplotlib")
