import pytest


@pytest.fixture
def write(tmp_path):
    """Write lines, text or bytes to a file, and give its path."""

    def write(content, name="data.csv", encoding="utf-8"):
        text = content if isinstance(content, str | bytes) else "\n".join(content) + "\n"
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return tmp_path / name

    return write
