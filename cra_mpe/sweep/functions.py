"""Users' rule functions, remembered so that `report` can project them again.

They are kept in this user's own cache and never in a run's folder, so that opening someone else's
results cannot run their code.
"""

import pickle
import re
from contextlib import suppress
from pathlib import Path

from cra_mpe.files.atomic import whole_file
from cra_mpe.models import cache_folder
from harvest_rules.user import UserFunction


def _path(digest: str) -> Path:
    return cache_folder() / "functions" / f"{digest}.pickle"


def remember(user: UserFunction) -> None:
    """Keep a function, if the cache can take it."""
    import cloudpickle

    with suppress(OSError, pickle.PicklingError, TypeError), whole_file(_path(user.digest)) as temporary:
        temporary.write_bytes(cloudpickle.dumps(user.function))


def recall(digest: str) -> UserFunction | None:
    """The function with this hash, if it was run here and has not changed since."""
    if re.fullmatch("[0-9a-f]{64}", digest):
        with suppress(Exception):  # its module may have gone, or Python may have changed
            user = UserFunction.of(pickle.loads(_path(digest).read_bytes()))
            return user if user.digest == digest else None
    return None
