import pytest

from texloom.pipeline.images.atomic import write_atomically


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    def half(file):
        file.write(b"ha")
        assert path.read_bytes() == b"old"
        raise KeyboardInterrupt

    path = tmp_path / "new" / "folders" / "file"
    assert write_atomically(path, b"old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, half)
    assert not write_atomically(path, b"second", replace=False)
    assert [(each, each.read_bytes()) for each in path.parent.iterdir()] == [(path, b"old")]
