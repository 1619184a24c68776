import random
import re
from contextlib import suppress
from types import SimpleNamespace

import netCDF4
import pytest

import numerics
import theory
from numerics import storage
from numerics.runfile import PRESETS
from theory import InputError

TEXT = (PRESETS / "tobin2005.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", numerics.presets())
def test_a_preset_survives_being_printed_and_read(name, tmp_path):
    run = numerics.load_run(name)
    (tmp_path / "run.toml").write_text(run.to_toml(), encoding="utf-8")
    assert numerics.load_run(tmp_path / "run.toml") == run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_run_files_as_editors_save_them(tmp_path, encoding, line_end):
    (tmp_path / "run.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert numerics.load_run(tmp_path / "run.toml") == numerics.load_run("tobin2005")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"generatons": 5}, "unknown key 'generatons'. Did you mean 'generations'"),
        ({"noise.sigma": 1}, "unknown key 'noise.sigma'"),
        ({"dispersal.pray": 0.5}, "unknown key 'dispersal.pray'. Did you mean 'prey'"),
        ({"parameters.rr": 2}, "no parameter 'rr'"),
        ({"parameters.r": -1}, "r is -1"),
        ({"parameters.r": True}, "parameters.r"),
        ({"dispersal.prey": 1.5}, "'dispersal.prey' is '1.5'"),
        ({"dispersal.predator": -0.1}, "'dispersal.predator' is '-0.1'"),
        ({"dispersal.prey": float("nan")}, "dispersal.prey"),
        ({"dispersal": {"prey": 0.1}}, "no rate is given for dispersal.predator"),
        ({"lattice.neighbours": 6}, "4 or 8"),
        ({"replicates": 2.5}, "replicates"),
        ({"replicates.more": 2}, "is a value, not a table"),
        ({"initial.prey": {"value": 1, "cell": [30, 0]}}, "outside the lattice"),
        ({"initial.prey": {"value": 1, "uniform": [0, 1]}}, "exactly one of"),
        ({"initial.prey": [[1, 2]]}, "has shape (1, 2)"),
        ({"initial.prey": {"file": "absent.csv"}}, "Cannot read"),
        ({"statistics.df": 5000}, "statistics.df"),
        ({"lattice.rows": 10**6, "lattice.columns": 10**6}, "TB of memory"),
        ({"replicates": 10**9, "generations": 10**9}, "of memory"),
        ({"version": 2}, "Upgrade"),
        ({"model": "fisher-kpp"}, "is a flow"),
        ({"vary": {"dispersal.prey": "0:1"}}, "does not step"),
    ],
)
def test_bad_settings_are_refused_by_name(values, words):
    with pytest.raises(InputError, match=re.escape(words)):
        numerics.load_run("tobin2005", values)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("r = 1.5", "r = 1,5", "decimals with a point"),
        ('"absorbing"', "“absorbing”", "straight quotes"),
        ("model = ", "modle = ", "names no model"),
    ],
)
def test_a_slip_in_a_file_is_explained(tmp_path, old, new, words):
    (tmp_path / "run.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        numerics.load_run(tmp_path / "run.toml")


def test_mangled_files_give_a_run_or_a_refusal(tmp_path):
    chance, path, read = random.Random(0), tmp_path / "run.toml", 0
    oddities = ["[]", "{}", '""', "true", "-1", "1e400", "nan", "2020-01-01", "[[1], []]", "{a = 1}", "9" * 30, '"x"']
    for _ in range(400):
        lines = TEXT.splitlines()
        k = chance.randrange(len(lines))
        key = lines[k].partition("=")[0].strip("[] ")
        lines[k] = chance.choice([f"{key} = {chance.choice(oddities)}"] * 4 + ["", lines[k][1:], f"[[{key}]]"])
        path.write_text("\n".join(lines), encoding="utf-8")
        with suppress(InputError):
            read += numerics.load_run(path).kind == "lattice"
    assert 0 < read < 300


def test_output_too_large_for_the_disk_is_refused_before_any_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(storage.shutil, "disk_usage", lambda path: SimpleNamespace(free=50e6))
    with pytest.raises(InputError, match="would write 223 MB, and the disk has 50 MB"):
        numerics.simulate("tobin2005", {"record.every": 1}, out=tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())


def test_files_are_found_beside_the_run_file(tmp_path):
    (tmp_path / "mine.toml").write_text(theory.load_model("kendall").text, encoding="utf-8")
    (tmp_path / "start.csv").write_text("1,2\n")
    text = 'model = "mine.toml"\nlattice = {rows = 1, columns = 2}\ndispersal.N = 0.5\ninitial.N.file = "start.csv"'
    (tmp_path / "run.toml").write_text(text)
    assert numerics.simulate(tmp_path / "run.toml")["N"].values[0, 0].tolist() == [[1, 2]]


def test_output_of_a_newer_release_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "run.nc", "w") as file:
        file.setncatts({"settings": TEXT, "format_version": 2})
    with pytest.raises(InputError, match="newer release"):
        numerics.load_run(tmp_path / "run.nc")
