import pytest

from appliance.errors import StethoError
from appliance.evaluation.truth_table import read_truths


@pytest.fixture
def read(tmp_path):
    (tmp_path / "day 1").mkdir()
    for name in ("a.wav", "day 1/zoë.wav"):
        (tmp_path / name).touch()

    def reading(text, encoding="utf-8"):
        (tmp_path / "truth.csv").write_bytes(text.encode(encoding))
        return read_truths(tmp_path / "truth.csv")

    return reading


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,subject,heart_rate_bpm,murmur\na.wav,p1,72.5,present\nday 1/zoë.wav,p1,,absent\n", "utf-8"),
        ("Murmur;File;Subject;Heart rate (bpm)\r\nVRAI;a.wav;P1;72,5\r\nFAUX;day 1\\zoë.wav;p1;\r\n", "cp1252"),
        (
            ",file,subject,heart_rate_bpm,murmur\n0,a.wav,p1,72.5,1.0\n1,day 1/zoe\u0308.wav,p1,NaN,0.0\n",
            "utf-8",
        ),
        ('"file"\t"subject"\t"hr"\t"murmur"\n"a.wav"\tp1\t72.5 bpm\tYes\n"day 1/zoë.wav"\tp1\tNA\tno\n', "utf-16"),
    ],
    ids=["plain", "excel", "pandas", "r"],
)
def test_table_as_people_save_it_gives_the_same_truth(read, tmp_path, text, encoding):
    first, second = read(text, encoding)
    assert first.path == tmp_path / "a.wav"
    assert first.heart_rate_bpm == 72.5
    assert first.findings == {"murmur": True}
    assert second.path == tmp_path / "day 1/zoë.wav"
    assert second.heart_rate_bpm is None
    assert second.findings == {"murmur": False}
    assert first.person == second.person


def test_row_whose_truth_is_unknown_is_not_scored(read):
    assert [truth.file for truth in read("file,murmur\na.wav,Unknown\nday 1/zoë.wav,Absent\n")] == ["day 1/zoë.wav"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,murmur\na.wav,yes\n", 'heading "file"'),
        ("file,murmer\na.wav,yes\n", "no truth to compare with.*murmur"),
        ("file,murmur\nb.wav,yes\n", "Row 2: there is no file .*b.wav"),
        ("file,murmur\n,yes\n", "Row 2: the file is not named"),
        ("file,murmur\na.wav,yes\n./a.wav,no\n", "Row 3: ./a.wav is also in row 2"),
        ("file,murmur\na.wav,-1\n", 'Row 2: murmur is "-1"'),
        ("file,heart_rate_bpm\na.wav,0.8\n", 'Row 2: the heart rate "0.8"'),
        ("file,labels\na.wav,a.txt\n", "Row 2: there is no file .*a.txt"),
        ("file,labels\na.wav,a.wav\n", "Row 2: .* has no labels"),
    ],
)
def test_mistake_in_the_table_is_named_with_its_row(read, text, cause):
    with pytest.raises(StethoError, match=cause):
        read(text)
