import json
import shutil

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

import astro_cp
from astro_cp import InputError, read_result
from astro_cp._cli import main
from tests.support import discs
from tests.support.samples import quietly
from tests.support.surveys import assert_same_tables, surveyed


def test_each_group_loads_with_its_numbers(undisturbed, cap):
    summary, membership = undisturbed.summary, undisturbed.membership
    assert discs.scored(discs.member_rows(undisturbed, cap), np.asarray(cap["cluster"])) == (1, 0)
    assert (np.diff(summary["significance"]) <= 0).all()
    for row, group in zip(summary, undisturbed, strict=True):
        own = membership[membership["group"] == row["group"]]
        assert (group.distance, group.members.sum()) == (row["distance"], row["members"])
        assert np.sum(membership["member_of"] == row["group"]) == row["members"]
        np.testing.assert_array_equal(group.table["probability"], own["probability"])
        np.testing.assert_array_equal(group.stars.parallax, own["parallax"])
    assert undisturbed[-1].distance == summary["distance"][-1]
    with pytest.raises(IndexError):
        undisturbed[3]


def test_it_slices_and_prints_as_a_list_of_groups_does(undisturbed, monkeypatch):
    backwards = undisturbed[:0:-1]
    assert isinstance(backwards, astro_cp.MovingGroups)
    assert backwards.settings == undisturbed.settings
    for name in ("members", "distance", "half_member_radius"):
        np.testing.assert_array_equal(backwards.summary[name], undisturbed.summary[name][:0:-1])
    assert (len(undisturbed[5:]), len(undisturbed[5:].summary)) == (0, 0)
    for module in ("_results.groups", "_survey.result"):
        monkeypatch.setattr(f"astro_cp.{module}.MOST_PRINTED", 2)
    lines = repr(undisturbed[:]).splitlines()
    assert repr(undisturbed).splitlines()[1 : len(lines)] == lines[1:]
    assert lines[-2].startswith("... and 1 more")


def test_a_group_can_be_plotted_named_dated_and_saved(undisturbed, tmp_path):
    known = Table(undisturbed.summary["ra", "dec", "parallax", "pmra", "pmdec"])
    known["Name"] = ["first", "second", "third"]
    assert list(astro_cp.identify_groups(undisturbed, known)["name"]) == list(known["Name"])
    group = undisturbed[0]
    assert not quietly(astro_cp.kinematic_age, group).found
    assert group.plot().axes
    group.write(tmp_path / "group.fits", keep_columns=True)
    assert read_result(tmp_path / "group.fits").speed == group.speed


def test_the_tables_open_elsewhere(undisturbed, tmp_path):
    for name in ("summary", "membership"):
        frame, table = (
            pd.read_parquet(undisturbed._folder / f"{name}.parquet"),
            getattr(undisturbed, name),
        )
        assert list(frame.columns) == table.colnames
        np.testing.assert_array_equal(frame["parallax"], table["parallax"].to_value("mas"))
    assert frame["id"].dtype == np.int64
    undisturbed.write(tmp_path / "groups.fits")
    groups = read_result(tmp_path / "groups.fits")
    for name in ("members", "U", "half_member_radius", "flags"):
        np.testing.assert_array_equal(groups.summary[name], undisturbed.summary[name])
    assert sum(ax.has_data() for ax in undisturbed.plot().axes) == 4


def test_an_edited_or_later_folder_is_refused(undisturbed, tmp_path):
    folder = shutil.copytree(undisturbed._folder, tmp_path / "moved")
    assert_same_tables(read_result(folder), undisturbed)
    pd.read_parquet(folder / "membership.parquet")[1:].to_parquet(folder / "membership.parquet")
    with pytest.raises(InputError, match=r"membership.parquet' is missing, damaged or edited"):
        read_result(folder)
    record = json.loads((folder / "survey.json").read_text())
    (folder / "survey.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(InputError, match="upgrade"):
        read_result(folder)
    with pytest.raises(InputError, match="holds no survey"):
        read_result(tmp_path)


def test_a_survey_may_find_nothing(cap, tmp_path):
    cap[cap["cluster"] < 0][:500].write(tmp_path / "field.fits")
    survey = surveyed(tmp_path / "field.fits", tmp_path / "found")
    assert (len(survey), len(survey.membership), list(survey)) == (0, 0, [])
    assert repr(survey).startswith("0 moving groups among 500 stars")
    assert survey.plot().get_suptitle().startswith("0 moving groups")
    survey.write(tmp_path / "groups.ecsv")
    assert len(read_result(tmp_path / "groups.ecsv")) == 0


def test_the_command(cap, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cap[cap["dec"] > 75].write("stars.fits")
    command = [
        "survey",
        "stars.fits",
        "-o",
        "found",
        "--min-parallax",
        "1",
        "--max-magnitude",
        "19",
    ]
    assert main([*command, "--plot", "found/page.png", "--progress"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("1 moving group among")
    assert ("Reading" in err, "Searching" in err, (tmp_path / "found/page.png").exists()) == (
        True,
    ) * 3
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["groups"][0]["distance"] == pytest.approx(400, abs=5)
    known = read_result("found").summary[["ra", "dec", "parallax", "pmra", "pmdec"]]
    known["Name"] = "Polar_1"
    known.write("known.ecsv")
    assert main([*command, "--identify", "known.ecsv"]) == 0
    assert "Named: 1 of 1 group" in capsys.readouterr().out
    assert Table.read("found/names.ecsv")["name"].tolist() == ["Polar_1"]
    assert main([*command, "--overwrite"]) == 0
    assert not (tmp_path / "found/names.ecsv").exists()
    assert main(command[:-2]) == 1
    assert (
        "max_magnitude = 19.0. Choose another folder, or pass --overwrite"
        in capsys.readouterr().err
    )
