import optuna
import pytest

from optuna_glowworm import tune

torch = pytest.importorskip("torch")


def trained_in_one_process(rate, epochs):
    """Two ranks with batches of 32 take the same steps as one process with batches of 64."""
    X = torch.randn(768, 8, generator=torch.Generator().manual_seed(0))
    torch.manual_seed(0)
    model = torch.nn.Linear(8, 1)
    optimizer = torch.optim.SGD(model.parameters(), rate, momentum=0.5)
    for epoch in range(epochs):
        for batch in torch.randperm(512, generator=torch.Generator().manual_seed(epoch)).split(64):
            optimizer.zero_grad()
            (model(X[batch])[:, 0] - X[batch].sum(dim=1)).square().mean().backward()
            optimizer.step()
    return model


def test_two_ranks_train_one_setting_over_a_pause(tmp_path):
    from examples.tune_distributed import train

    study = optuna.create_study()
    study.enqueue_trial({"rate": 0.01})
    peaks = tune(study, train, steps=2, timeout=3000, folder=tmp_path, n_runs=1, progress=False)
    assert [trial.user_attrs["tune_steps"] for trial in study.trials] == [1, 2]
    weights = torch.load(peaks[0].folder / "last.pt")["model"]
    torch.testing.assert_close(weights, trained_in_one_process(0.01, 2).state_dict())
