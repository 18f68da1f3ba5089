import pytest
from click import ClickException
from click.testing import CliRunner

from training.evaluation.__main__ import main


@pytest.mark.parametrize(
    ("known_as", "cause"),
    [("mine", "no task knows: mine.*stetho evaluate"), ("circor", "The split dev has no recordings for: sounds")],
)
def test_corpus_that_gives_no_figure_is_an_error(tmp_path, known_as, cause):
    (tmp_path / "index.csv").write_text(f"set,name,subject,split\n{known_as},a,p,train\n")
    with pytest.raises(ClickException, match=cause):
        CliRunner().invoke(main, ["sounds", "--corpus", str(tmp_path)], standalone_mode=False, catch_exceptions=False)
