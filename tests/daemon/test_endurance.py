from tests.daemon import endurance


def test_a_quarter_of_an_hour_with_every_fault_accounts_for_every_sample(tmp_path):
    """benchmarks/day.py does the same for 24 hours."""
    ledger, injected, sampled = endurance.run(tmp_path, 840, fault_every_s=120)
    assert set(injected) == set(endurance.FAULTS)
    assert round(sampled / 8000) == 840
    assert endurance.unaccounted(ledger, injected, sampled) == []
