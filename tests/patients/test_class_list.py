"""Parsing class lists as spreadsheets save them, and tracking who on a list is still to be seen."""

import codecs
from dataclasses import replace

import pytest

from appliance.errors import StethoError
from appliance.formats.saved_table import read_text
from appliance.patients import class_list, class_list_files, editing
from appliance.patients.class_list import ListedChild
from appliance.patients.roster import Roster
from appliance.recordings import catalog
from tests.export.sticks import SHORT, patient
from tests.recordings.stored import store_for

CLEAN = "label,age,group\nÑ-01,7,3A\nN 02,11.5,3A\n007,,\n"
CHILDREN = (ListedChild("Ñ-01", 7, "3A"), ListedChild("N 02", 11.5, "3A"), ListedChild("007"))
SAVED = {
    "as it is": CLEAN.encode(),
    "by Excel in France": CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "as Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "with a BOM and old Mac line ends": codecs.BOM_UTF8 + CLEAN.replace("\n", "\r").encode(),
    "with a title and empty rows": f"sep=,\nNorth school,,\n,,\n{CLEAN},,\n\n".encode(),
    "with other headings": ' Nom ,ÉTIQUETTE,Classe,Âge (ans)\n"a, b",Ñ-01, 3A,7 ans\n,N\xa002,3A,138 mo\n,007'.encode(),
    "with a total, and an age that is not known": (CLEAN.replace("007,", "007,n/a") + "Total,18.5,").encode(),
    "with ages in months": "label,Age (months),group\nÑ-01,84,3A\nN 02,138,3A\n007".encode(),
    "with the headings on each page": CLEAN.replace("007", "label,age,group\n007").encode(),
}


def read(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    return class_list.parse("a.csv", read_text(tmp_path / "a.csv", class_list.MAX_BYTES))


@pytest.mark.parametrize("way", SAVED)
def test_a_list_as_people_save_it_gives_the_same_children(tmp_path, way):
    assert read(tmp_path, SAVED[way]).children == CHILDREN


def test_one_column_is_not_split_at_its_commas(tmp_path):
    children = read(tmp_path, 'Label\nDiaz, Ana\n"Roy, Zoé"'.encode("cp1252")).children
    assert [child.label for child in children] == ["Diaz, Ana", "Roy, Zoé"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("name,age\nAna,7", 'No column has the heading "label"'),
        ("", "No column"),
        ("label,age\n\n", "no row under"),
        ("Title\n\nlabel,age\nA,7\n,8", "Row 5: the label is empty"),
        ("label\nA1\nB\na1", 'Row 4: the label "a1" is also in row 2'),
        ("label,age\nA,seven", 'Row 2: the age "seven"'),
        ("label,age\nA,2019", 'Row 2: the age "2019"'),
        ("label,age\nA,-1", 'Row 2: the age "-1"'),
        ("label,age\nA,7,5", "Row 2: there are more cells"),
        ("label,age,Age\nA,7,8", 'Row 1: there are two columns "age"'),
        ('label,age\n"A,7\nB,8\nC,9', "Row 2: .* quotation mark"),
        ('label,name\nA,"Ana\nB,Ben\nC,Cy', "Row 2: .* quotation mark"),
        ("label\n4.00638E+12", "Row 2: the spreadsheet rounded"),
        ("label\n" + "x" * 65, 'Row 2: "label" may have 64'),
        ("label\n" + "\n".join(map(str, range(2001))), "Row 2002: .* 2000 children"),
        ("PK\x03\x04", "workbook"),
        ("x" * (2**19 + 1), "over 512 kB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_refused_with_its_row(tmp_path, text, complaint):
    with pytest.raises(StethoError, match=complaint):
        read(tmp_path, text.encode())


def test_ages_fall_into_their_groups():
    groups = [ListedChild("a", years).age_group for years in (0.99, 1, 2.9, 3, 5.9, 6, 11.9, 12, 17.9, 18)]
    assert groups[0::2] == ["infant", "toddler", "preschool", "school age", "adolescent"]
    assert groups[1::2] == ["toddler", "preschool", "school age", "adolescent", "adult"]


def numbered(name, count, group="3A"):
    return class_list.parse(name, "label,group\n" + "".join(f"{at},{group}\n" for at in range(1, count + 1)))


def see(data, number, label):
    """Record a patient with this label, as the kit does."""
    store_for(Roster.read(data).placed(patient(number, label)), data, number, SHORT, ecg=False)
    editing.add_all_to_records(data)


def progress(data):
    roster = Roster.read(data)
    return {"seen": len(roster.seen), "total": len(roster.queue), "next": roster.next_child and roster.next_child.label}


def test_a_corrected_list_keeps_its_progress_and_another_schools_list_starts_from_the_top(tmp_path):
    class_list_files.take_into_use(tmp_path, "BKXT", numbered("class-list-north.csv", 8))
    see(tmp_path, 1, "005")
    class_list_files.mark_absent(tmp_path, class_list_files.in_use(tmp_path).id, "6")
    assert progress(tmp_path) == {"seen": 1, "total": 8, "next": "7"}
    for other_school in (numbered("south.csv", 8), numbered("north.csv", 8, "4B")):
        class_list_files.take_into_use(tmp_path, "BKXT", other_school)
        assert progress(tmp_path) == {"seen": 0, "total": 8, "next": "1"}
    class_list_files.take_into_use(tmp_path, "BKXT", numbered("North (1).CSV", 9))
    assert progress(tmp_path) == {"seen": 1, "total": 9, "next": "7"}


def test_deleting_keeps_the_place_in_the_list_and_erases_a_closed_list_with_its_labels(tmp_path):
    class_list_files.take_into_use(tmp_path, "BKXT", class_list.parse("a.csv", "label\nSECRET-1\nSECRET-2"))
    see(tmp_path, 1, "secret-1")
    editing.delete(tmp_path, catalog.read_all(tmp_path))
    assert progress(tmp_path) == {"seen": 1, "total": 2, "next": "SECRET-2"}
    class_list_files.close_current(tmp_path)
    editing.delete(tmp_path, [])
    assert [path for path in tmp_path.rglob("*") if path.is_file() and b"SECRET" in path.read_bytes()] == []


def test_a_repeated_label_is_recognised_unless_the_class_differs():
    first = replace(patient(1, "A-1"), class_list="north", group="3A")
    roster = Roster().including(first)
    assert roster.seen_before(patient(2, "a-1")) == first
    assert roster.seen_before(replace(patient(2, "A-1"), class_list="south", group="5C")) is None
    assert roster.seen_before(first) is None
