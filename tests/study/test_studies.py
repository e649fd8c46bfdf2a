"""Reading studies and rule tables, and the errors that bad ones get before any long work."""

import numpy as np
import pandas as pd
import pytest

import cra_mpe
from cra_mpe import InputError
from cra_mpe.study import read_study
from operating_model.trials import Trial
from tests.sweep.studies import GRID, TRIALS, write_study


def rules_in(path, stock):
    rules = read_study(path, stock=stock).rules
    return rules.rows(np.arange(1, rules.size + 1))


@pytest.mark.parametrize(
    ("name", "rules", "trials"),
    [
        ("cra1-report", 18, 3),
        ("cra1-phase1", 500, 1),
        ("cra1-phase3", 480, 1),
        ("cra1-10k", 10_000, 1),
        ("cra1-stress", 18, 16 + 1),  # and a reference set
    ],
)
def test_bundled_studies(name, rules, trials):
    table = cra_mpe.run(name, draws=4)
    assert len(table) == rules * trials
    assert table.select_dtypes("number").notna().all(axis=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GRID.replace("[0.8, 1.1]", "[0.8, 1.5]"),
            r"block 1: plateau_left \(1.5\) must not be above plateau_right \(1.4\)",
        ),
        (GRID.replace("110", "-110"), "plateau_height is -110; expected 0 to 10000 tonnes"),
        (GRID.replace("110", "110000"), "plateau_height is 110000; expected 0 to 10000 tonnes"),
        (GRID.replace("min_change = 0.05", "min_change = 5"), r"min_change is 5; .*5% is 0.05"),
        (GRID.replace("step_width", "stepwidth"), "unknown key 'stepwidth'; did you mean 'step_width'"),
        (GRID.replace("step_width = 0.25", ""), "a step rule needs step_width"),
        (GRID.replace("0.25", "nan"), "step_width is nan"),
        (GRID.replace("0.25", "true"), "step_width is True"),
        (GRID.replace("0.25", "[]"), "step_width is an empty list"),
        (GRID.replace("190", "150"), "lists 150 more than once"),
        (GRID + "tacc = 100", "a step rule has no tacc"),
        (GRID.replace('"step"', '"steps"'), "did you mean 'step'"),
        (GRID.replace("to = 1.7", "to = 1.75"), "miss 1.75; the nearest is 1.7"),
        (GRID.replace("step = 0.1", "step = 1e-12"), "past the limit of 5,000,000 rules"),
        (
            GRID.replace("step = 0.1", "step = 1e-4").replace("0.25", "{ from = 0.1, to = 1, step = 1e-4 }"),
            "rules are past the limit",
        ),
        ("sead = 1\n" + GRID, "unknown key 'sead'; did you mean 'seed'"),
        ("draws = 100001\n" + GRID, "draws = 100001"),
        ("years = 201\n" + GRID, "years = 201"),
        (
            GRID + TRIALS.replace("mean_dev", "mean"),
            "trials.lo_rect.recruitment_mean'; did you mean 'recruitment_mean_dev'",
        ),
        (
            GRID + "[trials.a]\ncpue_break = { year = 2040, scale = 2 }",
            "cpue_break.year is 2040; expected 2014 to 2034",
        ),
        (GRID + "[trials.a]\novercatch = 10", "for 10% write 0.1"),
        (GRID + "[trials.a]\ntacc = 131000", "trials.a.tacc = 131000.*kg"),
        (GRID + '[trials.a]\nposterior = "other.csv"', "another posterior needs a stock folder"),
        ('[[rules]]\nfile = "absent.csv"', "absent.csv: no such file"),
        (GRID.partition(", step = 0.1")[0], r"line 6: .*is it cut short\?"),
        ("", "missing key rules"),
    ],
)
def test_bad_studies(small_model, tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read_study(write_study(tmp_path, text), stock=small_model)
    assert "\n" not in str(caught.value)


@pytest.mark.slow
def test_the_command_gives_one_line_and_starts_nothing(cli, small_model, tmp_path):
    (tmp_path / "cut.model").write_bytes(small_model.read_bytes()[:20_000])
    bad = write_study(tmp_path, GRID.replace("110", "-110"))
    cases = {
        "plateau_height": [bad],
        "nothing.toml": ["nothing.toml"],
        "cut short": ["--stock", "cut.model"],
        "seed": ["--seed", -1],
        "--jobs": ["--jobs", 0],
    }
    for named, arguments in cases.items():
        done = cli("run", *arguments, "--out", "out", cwd=tmp_path)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
        assert named in done.stderr
    assert not (tmp_path / "out").exists()


NAMED = """type,tacc,cpue_zero,plateau_left,plateau_right,plateau_height,step_width,step_height,min_change,latent_year
step,,0.1,0.8,1.4,120,0.25,0.05,0.05,1
constant,130,,,,,,,,
"""


@pytest.mark.parametrize(
    "text",
    [
        "par1,par2,par3,par4,par5,par6,par7,par8,par9,par10\n4,.1,.8,1.4,120,.25,.05,.05,0,1\n1,130,0,0,0,0,0,0,0,0\n",
        "\ufeffOur rules\r\n\r\nRule;Type;TACC;CPUE zero;Plateau left;Plateau right;Plateau height (t);Step width;"
        "Step height;Min change;Latent year\r\n1;Step;0;0,1;0,8;1,4;120;0,25;5%;5%;TRUE\r\n"
        "2;constant;130;0;0;0;0;0;0;0;FALSE\r\n",
    ],
)
def test_a_rule_table_reads_the_same_however_it_is_saved(small_model, tmp_path, text):
    study = write_study(tmp_path, '[[rules]]\nfile = "rules.csv"')
    write_study(tmp_path, NAMED, "rules.csv")
    clean = rules_in(study, small_model)
    (tmp_path / "rules.csv").write_bytes(text.encode())
    pd.testing.assert_frame_equal(rules_in(study, small_model), clean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAMED.replace("1.4", "0.7"), r"rules.csv, row 2: plateau_left \(0.8\) must not be above"),
        (NAMED.replace("130", ""), "row 3: a constant rule needs tacc"),
        (NAMED.replace("130,", "130,0.2"), "row 3: a constant rule has no cpue_zero"),
        (NAMED[: NAMED.index("\n") + 1], "no rules"),
        (NAMED[:-20], "row 3"),
    ],
)
def test_bad_rule_tables(small_model, tmp_path, text, message):
    write_study(tmp_path, text, "rules.csv")
    with pytest.raises(InputError, match=message):
        read_study(write_study(tmp_path, '[[rules]]\nfile = "rules.csv"'), stock=small_model)


def test_an_mpe_control_file_is_a_study(mslm, cra1_folder, tmp_path, caplog):
    path = mslm / "CRA1" / "cra1rule4.ctl"
    study = read_study(path, stock=cra1_folder)
    assert (study.rules.size, study.trials, caplog.text) == (72, {"base": Trial()}, "")
    assert rules_in(mslm / "CRA1" / "cra1rule1.ctl", cra1_folder)["type"].eq("constant").all()

    lines = path.read_text().splitlines()
    changed = ["0.3 2 0.01 -0.5 1 0 0.5 0 0 0" if line.startswith("0 ") and "-999" in line else line for line in lines]
    study = read_study(write_study(tmp_path, "\n".join(changed), "harsh.ctl"), stock=cra1_folder, draws=50)
    assert study.trials["harsh"] == Trial(
        recruitment_scale=0.7,
        cpue_error_scale=2,
        catchability_trend=0.01,
        illegal_scale=0.5,
        recreational_at_allowance=True,
        recruitment_mean_dev=0,
        recruitment_sd=0.5,
    )
    assert "asks for draws 1 to 1000" in caplog.text
