"""A sampler is one swarm. It flies on the model while trials are few, and else on the trials."""

import warnings
from collections.abc import Iterable
from functools import cache, partial
from typing import Any, ClassVar

from optuna import Study

from optuna_glowworm.checks import check_integer, check_min_distance
from optuna_glowworm.model.threads import one_blas_thread
from optuna_glowworm.samplers.base import Strategy, StudySampler
from optuna_glowworm.samplers.flight import Flight
from optuna_glowworm.samplers.guided import Guided
from optuna_glowworm.samplers.opening import first_settings, opening_value
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.earlier import EarlierStudy, read_earlier
from optuna_glowworm.studies.history import History
from optuna_glowworm.swarms import Swarm

# From here on, a swarm without the model finds about as many optima, and finds them more exactly.
MANY_TRIALS = 2000


class SwarmSampler(StudySampler):
    """Searches for several strong, really different settings in one study.

    A Gaussian process says what each setting promises. The swarm flies on that model, where a
    flight is free, and the trial goes to the best peak that it finds there. Of several objectives,
    the first is the quality and the others are its costs. If you have a setting that works, pass
    it to `study.enqueue_trial` first, and the search starts there.

    Args:
        n_peaks: How many distinct settings to work on.
        min_distance: How far apart they must be, as in `find_peaks`.
        seed: With one worker, the same seed gives the same trials, however often it is resumed.
        earlier: Studies of the same model on other data, or of a sister model. The search starts
            at their peaks, and trusts each as far as the new trials bear it out.
        surrogate: Whether the swarm flies on the model, or on the real trials. By default it
            leaves the model when a study of one objective expects or reaches 2,000 trials.
        n_trials: The study's expected total. On the real trials it sets population and schedules.
        as_published: Run the paper's printed equations on the real trials, in their own units.
        **options: The swarm's own settings, such as `population`, as for `minimize`.
    """

    _swarm: ClassVar[type[Swarm]]
    # Earlier releases' pickles fall back on these.
    _n_peaks, _min_distance = 5, 0.2
    _surrogate: bool | None = None
    _earlier: tuple[EarlierStudy, ...] = ()
    _first_settings: tuple[dict[str, object], ...] = ()
    _options: dict[str, Any] = {"max_evals": None, "as_published": False}  # noqa: RUF012

    def __init__(
        self,
        *,
        n_peaks: int = 5,
        min_distance: float = 0.2,
        seed: int | None = None,
        earlier: Iterable[Study] | None = None,
        surrogate: bool | None = None,
        n_trials: int | None = None,
        as_published: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(seed)
        if "max_evals" in options:
            raise TypeError(f"{type(self).__name__} takes its budget as n_trials, not max_evals.")
        if not isinstance(surrogate, bool | None):
            raise TypeError(f"surrogate must be True, False or None, not {surrogate!r}.")
        n_trials = None if n_trials is None else check_integer("n_trials", n_trials, 1)
        self._options = {"max_evals": n_trials, "as_published": as_published, **options}
        self._swarm([(0, 1)], **self._options)  # Bad options fail now, not after the first trial.
        self._surrogate, self._n_peaks = surrogate, check_integer("n_peaks", n_peaks, 1)
        self._min_distance = check_min_distance(min_distance)
        with one_blas_thread():
            self._earlier = read_earlier(earlier, self._n_peaks, self._min_distance)
            self._first_settings = tuple(first_settings(self._earlier))
        if surrogate or self._earlier:
            self._require_model("earlier" if self._earlier else "surrogate=True")

    @property
    def _has_model(self) -> bool:
        return not (self._surrogate is False or self._options["as_published"])

    def _require_model(self, what: str) -> None:
        if not self._has_model:
            raise ValueError(
                f"With surrogate=False or as_published=True, {type(self).__name__} follows a "
                f"single objective on the real trials. Leave that out, as {what} needs the model."
            )

    def _check_objectives(self, study: Study) -> None:
        if len(study.directions) > 1:
            self._require_model("multi-objective optimization")

    def _uses_model(self, history: History) -> bool:
        expected = 0 if self._earlier else self._options["max_evals"] or 0
        is_large = max(expected, len(history.trials)) >= MANY_TRIALS and len(history.signs) == 1
        by_default = not (is_large or self._options["as_published"])
        return by_default if self._surrogate is None else self._surrogate

    def _strategy(self, history: History, seed: int) -> Strategy:
        for study in self._earlier:
            if study.distributions.keys().isdisjoint(history.space.names):
                warnings.warn(
                    f"The earlier study {study.name!r} shares no parameter with this one, so it "
                    f"is of no use. It has {sorted(study.distributions)}: check the names.",
                    stacklevel=2,
                )
        make, name = partial(self._swarm, **self._options), self._swarm.__name__.lower()
        guided = Guided(history, make, self._n_peaks, self._min_distance, self._earlier)
        bare = cache(partial(Flight, history, seed, make, name, self._options["as_published"]))
        return lambda turn: (guided if self._uses_model(history) else bare()).propose(turn)

    def _unplanned(self, turn: Turn, name: str) -> float:
        opens = not turn.history.trials and self._uses_model(turn.history)
        value = opening_value(turn, name, self._first_settings) if opens else None
        return super()._unplanned(turn, name) if value is None else value
