"""Here the usual scans are recorded ones."""

import pytest
from recorded import recorded, results_in
from support import INPUTS, SMALL


@pytest.fixture(scope="session")
def paper_ions(shared):
    def main_job(stem):
        text = (INPUTS / f"{stem}.toml").read_text()
        return results_in(shared(f"recorded {stem}", lambda folder: recorded(folder, text)))

    return {"H2+": main_job("h2plus"), "HD+": main_job("hdplus")}


@pytest.fixture(scope="session")
def small(shared):
    return results_in(shared("recorded small", lambda folder: recorded(folder, SMALL)))
