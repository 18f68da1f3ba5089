"""Doctors' answers, pooled sticks, the summary, and copies for research and for a clinic."""

import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from appliance.export.copying import export
from appliance.patients import class_list, class_list_files, editing, kit_identity
from appliance.patients.roster import Roster
from appliance.recordings.recording import Mark
from appliance.text.phrase import using_language
from tests.cli.invoking import stetho
from tests.export.sticks import MURMUR, SHORT, contents, copy_of, examine, patient, patients, table, write_notes
from tests.recordings.stored import HOSTILE, store_for, visits

FIXTURES = Path(__file__).parents[1] / "fixtures"
LIST = "label,age,group\nAna,8,3A\nBen,8,3A\nCleo,9,4A\nDov,9,4A\nEli,9,4A"
COUNTS = ("screened", "flagged", "incomplete", "reviewed", "confirmed")


class Kit:
    """A kit's data directory, with a class list in use."""

    def __init__(self, folder, code, list_name="north.csv"):
        self.data, self._code, self.seen, self._next = folder / code, code, [], 1
        self.data.mkdir()
        kit_identity.store(self.data, code)
        class_list_files.take_into_use(self.data, code, class_list.parse(list_name, LIST))

    def see(self, label, hearts=(SHORT,), day=4, **fields):
        whose = Roster.read(self.data).placed(patient(len(self.seen) + 1, label, run=self._code))
        examine(whose, self.data, self._next, hearts, started=f"2027-03-0{day}T09:00:00Z", kit=self._code, **fields)
        self._next += len(hearts)
        editing.add_all_to_records(self.data)
        self.seen.append(whose)
        return whose

    def export(self, name, **options):
        export(self.data, self.data.parent / name, **options)
        return self.data.parent / name


def summary(stick):
    return json.loads(stetho("summary", stick, "--json").stdout)


def counts(found):
    return [found[name] for name in COUNTS]


def answer(stick, label, name="notes.csv", **columns):
    """Write a doctor's notes file on the first visit of the child with this label, as the index page saves it."""
    row = next(row for row in table(stick, "patients") if (row["label"], row["visit"]) == (label, "1"))
    folders = (
        recording["folder"] for recording in table(stick) if recording["patient_number"] == row["patient_number"]
    )
    write_notes(stick, [{"id": row["id"], "recordings": " ".join(folders), **columns}], name)


@pytest.fixture
def kit(tmp_path):
    kit = Kit(tmp_path, "BKXT")
    kit.see("Ana", [MURMUR], marks=(Mark(1, "Ana coughs"),))
    return kit


def test_two_kits_count_each_child_once_and_another_schools_labels_apart(kit, tmp_path):
    second, south = Kit(tmp_path, "MRDW"), Kit(tmp_path, "SSTH", "south.csv")
    kit.see("Ben")
    class_list_files.mark_absent(kit.data, class_list_files.in_use(kit.data).id, "Dov")
    second.see("Ana", [SHORT] * 4, day=5)
    second.see("Cleo", [MURMUR], day=5)
    south.see("Ana")
    answer(second.export("second"), "Cleo", opinion="agree", result="heart disease")
    for stick in (kit.export("first/stetho").parent, tmp_path / "second", south.export("third")):
        assert stetho("export", tmp_path / "pool", "--data", stick).exit_code == 0
    found = summary(tmp_path / "pool")
    assert counts(found) == [4, 2, 2, 1, 1]
    assert found["visits"] == 5
    assert [
        (entry["class_list"], entry["group"], entry["screened"], entry["unseen"]) for entry in found["by_class"]
    ] == [
        ("north", "3A", 2, 0),
        ("north", "4A", 1, 2),
        ("south", "3A", 1, 1),
        ("south", "4A", 0, 3),
    ]
    assert [(entry["kit_id"], entry["screened"]) for entry in found["by_kit"]] == [
        ("BKXT", 2),
        ("MRDW", 1),
        ("SSTH", 1),
    ]
    assert [(entry["day"], entry["flagged"]) for entry in found["by_day"]] == [("2027-03-04", 1), ("2027-03-05", 1)]
    assert [(entry["label"], entry["absent"]) for entry in found["unseen"][:2]] == [("Dov", True), ("Eli", False)]
    assert [(entry["label"], entry["kit_id"], entry["reason"]) for entry in found["waiting"]] == [
        ("Ana", "BKXT", "not reviewed"),
        ("Ben", "BKXT", "incomplete"),
        ("Ana", "SSTH", "incomplete"),
    ]
    first_visit = next((tmp_path / "pool").glob("bkxt_000001_*/examination.html")).read_text()
    assert "Patient 1-MRDW" in first_visit
    assert "Nothing found" in first_visit
    assert "SSTH" not in first_visit
    text = stetho("summary", tmp_path / "pool").stdout
    assert "Flagged     2  " + "#" * 20 in text
    assert "Dov   north · 4A  absent" in text
    assert len(stetho("list", "--data", tmp_path / "pool", "--json").stdout.splitlines()) == 8
    assert "#1-BKXT, #1-MRDW" in stetho("export", tmp_path / "x", "--data", tmp_path / "pool", "--patient", "1").output


def test_pooling_twice_or_in_any_order_gives_the_same_and_the_newest(kit, tmp_path):
    """The same kit on three days, between which patients are joined, split, referred and given another age group."""
    ben, twice, cleo = kit.see("Ben"), kit.see(None), kit.see("Cleo", [SHORT, MURMUR])
    sticks = [kit.export("monday")]
    answer(sticks[0], "Ana", opinion="agree")
    editing.join(kit.data, twice.id, ben.id)
    editing.split(kit.data, cleo.id, 5, replace(patient(9), kit_id="BKXT"))
    editing.set_field(kit.data, replace(ben, referred=True), "referred")
    sticks.append(kit.export("tuesday", patient="9"))
    editing.set_field(kit.data, replace(cleo, age_group="adult"), "age_group")
    sticks.append(kit.export("wednesday"))
    pools = []
    for at, order in enumerate(itertools.islice(itertools.permutations(sticks), 0, None, 3)):
        for stick in (*order, order[0]):
            assert not export(stick, tmp_path / f"pool-{at}").failures
        pools.append(contents(tmp_path / f"pool-{at}"))
    assert [name for name in pools[0] | pools[1] if pools[0].get(name) != pools[1].get(name)] == []
    columns = ("patient_number", "label", "age_group", "flags", "recordings")
    assert patients(tmp_path / "pool-0", *columns) == patients(sticks[2], *columns)
    assert summary(tmp_path / "pool-0")["reviewed"] == 1


def test_correcting_a_wrong_label_leaves_its_child_unseen_on_the_kit_and_on_the_stick(kit):
    stick = kit.export("stick")
    editing.split(kit.data, kit.seen[0].id, 1, patient(2))
    assert Roster.read(kit.data).next_child.label == "Ana"
    assert patients(kit.export("stick"), "patient", "flags") == [("2", "murmur")]
    assert summary(stick)["unseen"][0]["label"] == "Ana"


@pytest.mark.parametrize("format", ["flac", "wfdb", "edf"])
def test_a_stick_in_another_format_is_pooled_whole(kit, tmp_path, format):
    done = export(kit.export("stick", format=format), tmp_path / "pool")
    assert done.copied == 1
    assert done.failures == ()
    assert done.warnings == ()
    assert patients(tmp_path / "pool", "flags", "damage") == [("murmur", "")]


@pytest.mark.unix("symbolic links")
def test_pooling_loses_no_flag_to_a_full_stick_and_follows_no_link(kit, tmp_path):
    kit.see("Ben", [MURMUR])
    stick = kit.export("stick")
    shutil.rmtree(copy_of(stick, 1))
    (tmp_path / "private").write_text("not for the pool")
    (copy_of(stick, 2) / "sound.wav").unlink()
    (copy_of(stick, 2) / "sound.wav").symlink_to(tmp_path / "private")
    assert "leads out of its folder" in export(stick, tmp_path / "pool").failures[0]
    assert patients(tmp_path / "pool", "label", "flags") == [("Ana", "murmur"), ("Ben", "murmur")]
    assert b"not for the pool" not in b"".join(contents(tmp_path / "pool").values())


@pytest.mark.parametrize("release", ["stick-0.1", "stick-0.2"])
def test_a_released_stick_is_a_source_and_is_left_as_it_is(tmp_path, release):
    old = shutil.copytree(FIXTURES / release, tmp_path / "old")
    before, found = contents(old), summary(old)
    export(old, tmp_path / "pool")
    assert contents(old) == before
    assert counts(summary(tmp_path / "pool")) == counts(found)
    export(None, old)
    columns = ("patient", "outcome", "recordings", "damage", "id")
    assert patients(tmp_path / "pool", *columns) == patients(old, *columns)


def test_a_notes_file_of_release_0_2_is_imported(tmp_path):
    stick = shutil.copytree(FIXTURES / "stick-0.2", tmp_path / "stetho")
    old = table(stick, "patients")[0]
    write_notes(tmp_path, [{"id": old["id"], "opinion": "agree", "note": "Plan:\n'- echo"}])
    assert summary(tmp_path)["reviewed"] == 1
    assert [row for row in patients(stick, "patient", "opinion", "note") if row[1]] == [
        (old["patient"], "agree", "Plan:\n- echo")
    ]


def test_an_answer_keeps_its_patient_through_a_recheck_and_further_recordings_but_not_a_split(kit):
    ben = kit.see("Ben", [SHORT, MURMUR])
    stick = kit.export("stick")
    answer(stick, "Ana", opinion="disagree", note=HOSTILE)
    answer(stick, "Ben", "renamed.csv", result="normal")
    assert summary(stick)["waiting"] == []
    for name in ("notes.csv", "renamed.csv"):
        (stick / name).unlink()
    kit.see("Ana", day=5)
    store_for(kit.seen[0], kit.data, 9, MURMUR, ecg=False)
    editing.split(kit.data, ben.id, 3, patient(9))
    kit.export("stick")
    rows = {(row["patient_number"]): row for row in table(stick, "patients")}
    assert [rows[number]["opinion"] + rows[number]["result"] for number in "1239"] == ["disagree", "", "", ""]
    assert "before the recordings" in rows["1"]["answers"]
    assert rows["1"]["note"][:6] == "'=1+1;"
    assert summary(stick)["unmatched_answers"] == 1
    assert rows["1"]["follow_up"] == "not reviewed", "the doctor dismissed a flag that has since got new grounds"
    for page in ("index.html", rows["1"]["page"], rows["3"]["page"]):
        assert "Disagree</b>" in (stick / page).read_text()
        assert "<script>alert" not in (stick / page).read_text()


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("a normal", "b heart disease", ("normal | heart disease", "answers conflict", 0)),
        ("a did not attend", "b lung disease", ("lung disease", "", 1)),
        ("a heart disease", "a innocent murmur", ("innocent murmur", "", 0)),
        ("a heart disease", "a ", ("", "not reviewed", 0)),
        ("a ", "a did not attend", ("did not attend", "did not attend", 0)),
    ],
)
def test_two_doctors_answers_both_show_and_a_doctors_own_later_one_counts(kit, first, second, expected):
    with using_language("fr"):
        stick = kit.export("stick")
    for day, (doctor, result) in enumerate((said.split(" ", 1) for said in (first, second)), 1):
        answer(stick, "Ana", f"{day}.csv", note_id=doctor, result=result, noted_utc=f"2027-04-0{day} 10:00:00")
    confirmed = summary(stick)["confirmed"]
    assert (*patients(stick, "result", "follow_up")[0], confirmed) == expected
    page = (stick / patients(stick, "page")[0][0]).read_text()
    assert 'lang="fr"' in page
    assert ("Cardiopathie" in page) == ("heart disease" in first + second)


def test_only_an_answer_on_the_flag_itself_ends_the_wait(kit, tmp_path):
    """Ben is referred after his result was given. Cleo is flagged by another kit, whose clock cannot be trusted."""
    ben, other = kit.see("Ben"), Kit(tmp_path, "MRDW")
    kit.see("Cleo", day=9)
    other.see("Cleo", [MURMUR], day=1, time_trusted=False)
    stick = kit.export("stick")
    for label in ("Ana", "Ben", "Cleo"):
        answer(stick, label, f"{label}.csv", result="normal")
    assert summary(stick)["waiting"] == []
    editing.set_field(kit.data, replace(ben, referred=True), "referred")
    kit.export("stick")
    found = summary(other.export("stick"))
    assert [(entry["label"], entry["reason"]) for entry in found["waiting"]] == [
        ("Ben", "not reviewed"),
        ("Cleo", "not reviewed"),
    ]
    assert [entry["kit_id"] for entry in found["by_kit"]] == ["BKXT"]
    answer(stick, "Ben", "again.csv", result="innocent murmur")
    assert [entry["label"] for entry in summary(stick)["waiting"]] == ["Cleo"]


def test_a_list_that_was_loaded_by_mistake_leaves_the_summary_and_a_missing_one_is_pointed_out(kit):
    class_list_files.take_into_use(kit.data, "BKXT", class_list.parse("wrong.csv", LIST))
    assert len(summary(kit.export("stick"))["unseen"]) == 9
    class_list_files.close_current(kit.data)
    stick = kit.export("stick")
    assert len(summary(stick)["unseen"]) == 4
    shutil.rmtree(stick / "class-lists")
    assert "class list is missing" in stetho("summary", stick).stderr


def test_a_file_that_a_spreadsheet_saved_again_is_read_and_a_bad_row_is_named(kit):
    stick = kit.export("stick")
    lines = [
        "ID;Opinion;Result;Noted_UTC;Recordings",
        f"1,23E+15;Agree;Heart Disease;04/03/2027 10:00;{copy_of(stick, 1).name}",
        "x;maybe;;;",
    ]
    (stick / "Réponses.CSV").write_bytes("\r\n".join(lines).encode("cp1252"))
    done = stetho("summary", stick, "--json")
    assert json.loads(done.stdout)["confirmed"] == 1
    assert 'row 3: "maybe" is none of agree' in done.stderr


def test_summary_of_a_folder_with_no_export_says_so(tmp_path):
    assert "holds no export" in stetho("summary", tmp_path).output
    assert stetho("summary", tmp_path / "nowhere").exit_code == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("format", ["wav", "edf"])
def test_a_copy_for_research_has_no_label_in_any_file_and_the_same_counts(kit, tmp_path, format):
    kit.see("Ana", day=5)
    (kit.data / "000002/recording.json.damaged").write_text('{"patient": "Ana"')
    stick = kit.export("stick", format=format)
    answer(stick, "Ana", result="heart disease", note="Ana's mother knows")
    for source, name in ((kit.data, "from kit"), (stick, "from stick")):
        stetho("export", tmp_path / name, "--data", source, "--no-labels", "--fhir", "--format", format)
        assert len(list((tmp_path / name).glob("*/recording.json"))) == 2
        assert len(list((tmp_path / name).glob("fhir/*.fhir.json"))) == 2
        words = (b'"Ana', b"Ana ", b">Ana", b",Ana", b"Ana&", b"Ana'", b'"Cleo', b">Cleo")
        assert [path for path, data in contents(tmp_path / name).items() if any(word in data for word in words)] == []
    assert counts(summary(tmp_path / "from stick")) == counts(summary(stick)) == [1, 1, 0, 1, 1]
    assert "already holds labels" in stetho("export", stick, "--data", kit.data, "--no-labels").output


def observations(path):
    """Validate a bundle with an independent library, and return its observations by their codes."""
    from fhir.resources.R4B.bundle import Bundle  # which Wine 8 cannot load

    Bundle.model_validate_json(path.read_text())
    entries = json.loads(path.read_text())["entry"]
    resources = [entry["resource"] for entry in entries]
    references = {
        resource[name]["reference"]
        for resource in resources
        for name in ("subject", "encounter", "device")
        if name in resource
    }
    assert references <= {entry["fullUrl"] for entry in entries}
    return {
        resource["code"]["coding"][0]["code"]: resource
        for resource in resources
        if resource["resourceType"] == "Observation"
    }


def value(observation):
    return observation.get("valueCodeableConcept", {}).get("text")


@pytest.mark.unix("the FHIR validator")
def test_fhir_bundles_are_valid_have_standard_codes_and_follow_the_stick(kit):
    ben = kit.see(HOSTILE, [SHORT] * 4, time_trusted=False)
    kit.see("Cleo")
    count = replace(visits(kit.data)[0].recordings[0].findings, breaths_per_min=31)
    store_for(kit.seen[0], kit.data, 9, SHORT, organ="lung", breaths_per_min=31, findings=count)
    stick = kit.export("stick", with_fhir=True)
    answer(stick, "Ana", result="heart disease")
    kit.export("stick")
    ana, well, partly = map(observations, sorted(stick.rglob("*.fhir.json")))
    assert [ana[code]["valueQuantity"]["value"] for code in ("8867-4", "9279-1")] == [72, 31]
    assert ana["8867-4"]["effectiveDateTime"] == "2027-03-04T09:00:00+00:00"
    assert ana["doctors-result"]["valueCodeableConcept"]["coding"][0]["code"] == "56265001"
    assert [value(entry["88610006"]) for entry in (ana, well, partly)] == ["present", "absent", None]
    assert [value(entry["screening-outcome"]) for entry in (ana, well, partly)] == [
        "flagged",
        "nothing found",
        "incomplete",
    ]
    assert "effectiveDateTime" not in well["8867-4"]
    editing.join(kit.data, ben.id, kit.seen[0].id)
    assert len(list(kit.export("stick").rglob("*.fhir.json"))) == 2
