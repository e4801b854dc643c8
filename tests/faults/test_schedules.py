"""A share of the fault schedules: a few seeds of each of many settings. `make soak` plays 100,000."""

from collections import Counter

import pytest

from tests.faults.schedules import MISHAPS, SEEDS_OF_A_SETTING, check_seed, main


@pytest.mark.parametrize("batch", range(4))
def test_no_schedule_of_faults_leads_to_a_wrong_result(batch, record):
    met = Counter()
    for setting in range(24 * batch, 24 * batch + 24):
        for seed in range(SEEDS_OF_A_SETTING * setting, SEEDS_OF_A_SETTING * setting + 4):
            print("seed", seed)
            met += check_seed(seed, record)
    assert all(met[mishap] for mishap in (*MISHAPS, "abort", "drop", "dialling")), met


@pytest.mark.soak
@pytest.mark.parametrize("first", range(0, 100_000, 5000))
def test_nor_does_any_of_a_hundred_thousand(first):
    assert not main(first, first + 5000)
