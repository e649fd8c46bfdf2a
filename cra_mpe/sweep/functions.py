"""Users' rule functions, remembered so that `report` can project them again.

They are kept in this user's own cache and never in a run's folder, so that opening someone else's
results cannot run their code.
"""

import pickle
import re
import sys
from contextlib import suppress
from pathlib import Path

from cra_mpe.files.atomic import whole_file
from harvest_rules.user.function import UserFunction
from operating_model.cache_folder import cache_folder
from operating_model.kernel.user_rule import compile_rule


def _path(digest: str, first_format: bool = False) -> Path:
    # A pickle holds bytecode, which only its own version of Python can run.
    python = "" if first_format else f".{sys.implementation.cache_tag}"
    return cache_folder() / "functions" / f"{digest}{python}.pickle"


def remember(user: UserFunction) -> None:
    """Keep a function, if the cache can take it."""
    import cloudpickle

    unpicklable = (pickle.PicklingError, TypeError, ValueError)
    with suppress(OSError, *unpicklable), whole_file(_path(user.digest)) as temporary:
        temporary.write_bytes(cloudpickle.dumps(user.function))


def recall(digest: str, first_format: bool) -> UserFunction | None:
    """The function with this hash, if it was run here and still compiles."""
    if re.fullmatch("[0-9a-f]{64}", digest):
        with suppress(Exception):  # its module may have gone, or Python may have changed
            user = UserFunction.of(pickle.loads(_path(digest, first_format).read_bytes()))
            if not first_format or user.first_digest == digest:
                compile_rule(user)
                return user
    return None
