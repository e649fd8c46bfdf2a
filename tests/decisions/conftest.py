import pytest

import cra_mpe
from tests.stocks import STEP

GRID = STEP | {"plateau_height": [100, 120, 140, 160, 180], "plateau_right": [1.5, 2.0], "step_height": [0.1, 0.2]}
TRIALS = {"base": {}, "low": {"recruitment_scale": 0.8}}


@pytest.fixture(scope="session")
def grid_run(small_model, tmp_path_factory):
    """Make or relabel one run: 20 step rules and a constant one, in two trials."""
    folder = tmp_path_factory.mktemp("grid")

    def run(**keys):
        study = {"rules": [GRID, {"type": "constant", "tacc": 120}], "trials": TRIALS, **keys}
        cra_mpe.run(study, stock=small_model, out=folder)
        return folder

    return run
