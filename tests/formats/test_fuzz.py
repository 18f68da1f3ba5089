from tests.formats.fuzzing import fuzz, is_read, seeds


def test_corrupted_file_is_read_or_gets_a_clear_error(tmp_path):
    """This is a short run. benchmarks/fuzz.py tries many more corruptions."""
    outcomes = []
    for path in seeds(tmp_path):
        assert is_read(path), path.name
        outcomes += fuzz(path, range(12))
    assert 0.2 < sum(outcomes) / len(outcomes) < 0.8
