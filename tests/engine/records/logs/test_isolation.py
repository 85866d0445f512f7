"""Binary files are read in another process, which may die or be stopped."""

import numpy as np
import psutil
import pytest
import scipy.io

from engine.errors import Cancelled, InputError
from engine.records.logs import read_log


@pytest.fixture
def path(tmp_path):
    scipy.io.savemat(tmp_path / "log.mat", {"t": np.arange(20.0), "h1": np.ones(20)})
    return tmp_path / "log.mat"


def readers():
    living = (child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE)
    return [child for child in living if "isolation" in " ".join(child.cmdline())]


def test_the_contents_come_back(path):
    assert read_log(path).samples({"h1": None}, 2).values.tolist() == [[1.0]] * 10


def test_a_reader_that_dies_gives_a_message(path):
    with pytest.raises(InputError, match=r"log\.mat: the file is damaged"):
        read_log(path, progress=lambda share, doing: [child.kill() for child in readers()])


def test_cancelling_ends_the_reader(path):
    seen = []

    def cancel(share, doing):
        seen.extend(readers())
        raise Cancelled

    with pytest.raises(Cancelled):
        read_log(path, progress=cancel)
    assert [child.is_running() for child in seen] == [False]
