import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pandas as pd
import pytest

from pycmi.datasets import crime, load_crime
from pycmi.exceptions import DataError

SHARED = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture
def published():
    if not (SHARED / crime._FILE).exists():
        pytest.skip("the crime data is not in ../shared/data")
    return (SHARED / crime._FILE).read_bytes()


@pytest.fixture(autouse=True)
def served(tmp_path, monkeypatch):
    """Point every download at a server on loopback, and yield the path that it serves."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setattr(crime, "_URL", f"http://127.0.0.1:{server.server_port}/served")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PYCMI_DATA", str(tmp_path / "cache"))
        yield tmp_path / "served"
        server.shutdown()


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r", b"\r\r\n"])
def test_the_file_gives_the_papers_table(published, tmp_path, line_end):
    path = tmp_path / "copy.txt"
    path.write_bytes(line_end.join(filter(None, published.splitlines())))
    data = load_crime(path)
    expected = pd.read_csv(SHARED / "crime.csv")
    pd.testing.assert_frame_equal(data.responses, expected.iloc[:, :10], check_dtype=False)
    pd.testing.assert_frame_equal(data.predictors, expected.iloc[:, 10:], check_dtype=False)
    scales = pd.read_csv(SHARED / "crime-predictors.csv", index_col="column")["scale"]
    assert data.scales == scales.to_dict()


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda text: text[: len(text) // 2], "rows and fields"),
        (lambda text: text.replace(b",11980,", b",11981,", 1), "values differ"),
        (lambda text: text.replace(b",11980,", b",many,", 1), "values differ"),
        (lambda text: b"", "does not read"),
    ],
)
def test_a_spoilt_file_is_refused_and_kept(published, tmp_path, spoil, reason):
    path = tmp_path / "copy.txt"
    path.write_bytes(spoil(published))
    with pytest.raises(DataError, match=reason):
        load_crime(path)
    assert path.exists()


def test_the_file_is_downloaded_once(published, served):
    served.write_bytes(published)
    assert load_crime().predictors.shape == (2215, 68)
    served.unlink()
    assert load_crime().responses["rapes"].isna().sum() == 208


def test_a_wrong_download_is_not_cached(served, tmp_path):
    served.write_text("<html>Please sign in</html>")
    with pytest.raises(DataError, match="discarded"):
        load_crime()
    assert not list((tmp_path / "cache").iterdir())


def test_a_wrong_file_put_in_the_cache_by_hand_is_kept(tmp_path):
    mine = tmp_path / "cache" / crime._FILE
    mine.parent.mkdir()
    mine.write_text("1,2,3")
    with pytest.raises(DataError, match="rows and fields"):
        load_crime()
    assert mine.read_text() == "1,2,3"


def test_a_failed_download_says_what_to_do():
    with pytest.raises(OSError, match=r"404.*pass its path"):
        load_crime()
