"""A training that costs nothing, with a clock that counts its steps, and checks on its folder."""

import optuna

from optuna_glowworm import GlowwormSampler, tune

STEPS = 50
DEFAULT = {"x": 0.5, "y": 0.5}


def final_loss(x, y):
    """Two basins, at x = 0.2 and x = 0.8, with a least loss of 0."""
    return 4 * min((x - 0.2) ** 2, (x - 0.8) ** 2 + 0.002) + (y - 0.3) ** 2


def new_study(seed=0, default=True, **options):
    options.setdefault("sampler", GlowwormSampler(seed=seed))
    study = optuna.create_study(study_name="toy", load_if_exists=True, **options)
    if default:
        study.enqueue_trial(DEFAULT, skip_if_exists=True)
    return study


class Toy:
    """`calls` has the setting, start and stop of each call that returned."""

    def __init__(self, startup=0.5, resumes=True, pace=lambda x: 1):
        self.now, self.calls = 0.0, []
        self.startup, self.resumes, self.pace = startup, resumes, pace

    def __call__(self, trial, run):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        path = run.folder / "last"
        assert path.read_text() == f"{x} {y} {run.start}" if run.start else not path.exists()
        path.write_text("half-written")
        self.now += self.startup + self.pace(x) * (run.stop - run.start * self.resumes)
        value = self.value(trial, run, x, y)
        path.write_text(f"{x} {y} {run.stop}")
        self.calls.append(((x, y), run.start, run.stop))
        return value

    def value(self, trial, run, x, y):
        return final_loss(x, y) + 1 / run.stop - 1 / run.steps

    def tune(self, study, folder, timeout, **options):
        options = {"steps": STEPS, "clock": lambda: self.now, "progress": False, **options}
        return tune(study, self, timeout=timeout, folder=folder, **options)


def holds_its_model(peak, step=STEPS):
    return (peak.folder / "last").read_text() == f"{peak.params['x']} {peak.params['y']} {step}"


def checkpoints(folder):
    return {path.parent for path in folder.rglob("last")}


def kept(peaks, folder, default=True):
    """The folders that are left at the end."""
    return {peak.folder for peak in peaks} | ({folder / "run-0000"} if default else set())
