import shutil

import pytest

from vcdyn import tracking


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    from vcdyn.tracking.worker import create_store

    file = tmp_path_factory.mktemp("store") / "mlflow.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(file.parent)
        create_store(file)
    return file


@pytest.fixture
def store(empty_store, tmp_path):
    return shutil.copy(empty_store, tmp_path / "mlflow.db")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield
    tracking._stop()
