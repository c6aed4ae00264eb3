import pytest

from examples import prune_training


@pytest.mark.parametrize("flags", [[], ["--trade-off"]])
def test_the_example_prints_its_peaks(flags, monkeypatch, capsys):
    monkeypatch.setattr(prune_training, "EPOCHS", 4)
    prune_training.main(["--trials", "12", *flags])
    first, header, *peaks = capsys.readouterr().out.splitlines()
    assert 0 < int(first.split()[0]) < 12
    assert "log10_rate" in header
    assert len(peaks) >= 2
