"""Studies that a release stored must open and resume for ever. Never regenerate these files."""

import gzip
from pathlib import Path

import optuna
import pytest

from optuna_glowworm import GlowwormPruner, GlowwormSampler, find_peaks
from optuna_glowworm.studies import tags
from tests.pruning.runs import falling
from tests.samplers.problems import everything, long_names, open_storage, settings

STORED = Path(__file__).parent / "stored"


def stored(version, folder):
    journal = folder / "study.log"
    journal.write_bytes(gzip.decompress((STORED / f"format-{version}.log.gz").read_bytes()))
    return open_storage(str(journal))


def test_a_stored_pruned_study_opens_whole_and_resumes(tmp_path):
    tuners = {"sampler": GlowwormSampler(seed=0), "pruner": GlowwormPruner()}
    study = optuna.load_study(study_name="pruned", storage=stored(tags.VERSION, tmp_path), **tuners)
    before = study.trials
    assert any(trial.system_attrs[tags.KEY]["version"] == 3 for trial in before)
    assert all(tags.read_tag(trial) for trial in before)
    study.optimize(falling, n_trials=8)
    assert study.trials[:12] == before
    assert len(set(settings(study))) == 20


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_study_opens_whole_and_resumes(sampler_class, version, tmp_path):
    study = optuna.load_study(
        study_name=sampler_class.__name__,
        storage=stored(version, tmp_path),
        sampler=sampler_class(seed=0),
    )
    before = study.trials
    assert len(before) == 16
    assert before[-1].system_attrs[tags.KEY]["version"] == version
    study.optimize({1: everything, 2: long_names}[version], n_trials=8)
    assert study.trials[:16] == before
    assert len(set(settings(study))) == 24
    assert find_peaks(study)[0].value == study.best_value
