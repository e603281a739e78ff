import pytest

from tests.synthetic_processes import write_table


@pytest.fixture
def table(tmp_path):
    return lambda name="data.csv", **columns: write_table(tmp_path / name, columns)
