import pytest

from pvassay.formats import chunks, source, splitting


@pytest.fixture(params=["by_row", "in_bulk"])
def either_path(request, monkeypatch):
    """Run a test once as small files are read, and once through Arrow as large ones are."""
    if request.param == "in_bulk":
        monkeypatch.setattr(splitting, "BULK_FROM_BYTES", 1)


@pytest.fixture
def small_batches(monkeypatch):
    """Make a file of a few hundred rows cross many blocks and batches."""
    monkeypatch.setattr(source, "PIECE_BYTES", 301)
    monkeypatch.setattr(chunks, "BATCH_ROWS", 7)
