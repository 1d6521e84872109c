import pytest

from engine.io import ReadOptions, read_record


@pytest.fixture
def read(tmp_path):
    """Read a record from its text or bytes, with options as keywords."""

    def read_content(content, **options):
        path = tmp_path / "record.dat"
        path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        return read_record(path, options=ReadOptions.create(options))

    return read_content


@pytest.fixture(params=["in memory", "on disk"])
def storage(request, monkeypatch):
    """Small files take the paths of large ones too: slices from disk, and text in blocks on threads."""
    if request.param == "on disk":
        monkeypatch.setattr("engine.io.limits.IN_MEMORY_BYTES", 0)
        monkeypatch.setattr("engine.io.stored._WINDOW", 1000)
        monkeypatch.setattr("engine.io.formats.hdf5_data._SLAB_BYTES", 1000)
        monkeypatch.setattr("engine.io.formats.hdf5_data._SMALL_READ", 4)
        monkeypatch.setattr("engine.io.text.body._LARGE", 0)
        monkeypatch.setattr("engine.io.text.stream._BLOCK_BYTES", 5001)
    return request.param
