"""The model-guided sampler."""

import warnings
from collections.abc import Iterable

from optuna import Study

from optuna_glowworm.checks import check_integer, check_min_distance
from optuna_glowworm.model.threads import one_blas_thread
from optuna_glowworm.samplers.base import Strategy, StudySampler
from optuna_glowworm.samplers.guided import Guided
from optuna_glowworm.samplers.opening import first_settings, opening_value
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.earlier import EarlierStudy, read_earlier
from optuna_glowworm.studies.history import History


class GlowwormSampler(StudySampler):
    """Searches for several strong, really different settings in one study.

    Example:
        >>> import optuna
        >>> from optuna_glowworm import find_peaks
        >>> study = optuna.create_study(sampler=GlowwormSampler(seed=0))
        >>> study.optimize(lambda t: (t.suggest_float("x", -2, 2) ** 2 - 1) ** 2, n_trials=30)
        >>> sorted(round(peak.params["x"], 1) for peak in find_peaks(study, n_peaks=2))
        [-1.0, 1.0]

    This is Bayesian optimisation. It makes hundreds of small random changes to the best distinct
    settings so far, and runs the one that a Gaussian process rates highest. It is not glowworm
    swarm optimisation, and no setting steps toward a better neighbour: for that, use `GSOMSampler`
    or another of the named samplers.

    Of several objectives, the first is the quality and the others are its costs: the search is
    for the best quality under any ceiling on them.

    If you have a setting that works, pass it to `study.enqueue_trial` first. The search starts
    there, and the model guides from the second trial.

    Args:
        n_peaks: How many distinct settings to work on.
        min_distance: How far apart they must be, as in `find_peaks`.
        seed: With one worker, the same seed gives the same trials, however often it is resumed.
        earlier: Studies of the same model on other data, or of a sister model. The search starts
            at their peaks, and trusts each as far as the new trials bear it out.
    """

    _weighs_costs = True
    # Earlier releases' pickles fall back on these.
    _earlier: tuple[EarlierStudy, ...] = ()
    _first_settings: tuple[dict[str, object], ...] = ()

    def __init__(
        self,
        *,
        n_peaks: int = 5,
        min_distance: float = 0.2,
        seed: int | None = None,
        earlier: Iterable[Study] | None = None,
    ) -> None:
        super().__init__(seed)
        self._n_peaks = check_integer("n_peaks", n_peaks, 1)
        self._min_distance = check_min_distance(min_distance)
        with one_blas_thread():
            self._earlier = read_earlier(earlier, self._n_peaks, self._min_distance)
            self._first_settings = tuple(first_settings(self._earlier))

    def _strategy(self, history: History, seed: int) -> Strategy:
        for study in self._earlier:
            if study.distributions.keys().isdisjoint(history.space.names):
                warnings.warn(
                    f"The earlier study {study.name!r} shares no parameter with this one, so it "
                    f"is of no use. It has {sorted(study.distributions)}: check the names.",
                    stacklevel=2,
                )
        return Guided(history, self._n_peaks, self._min_distance, self._earlier)

    def _unplanned(self, turn: Turn, name: str) -> float:
        value = None if turn.history.trials else opening_value(turn, name, self._first_settings)
        return super()._unplanned(turn, name) if value is None else value
