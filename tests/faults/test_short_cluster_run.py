import pytest

from .cluster_run import run


@pytest.mark.timeout(400)
def test_each_fault_of_a_cluster_once_loses_nothing(tmp_path):
    ledger = run(tmp_path, seed=7, rounds=1).ledger
    assert {cause for _, cause, _ in ledger.notices} == {"report", "emergency", "enter", "leave"}
    assert (ledger.missing(), ledger.findings) == ([], [])
