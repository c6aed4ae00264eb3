"""The search space as the trials reveal it, and as its ranges change."""

from collections import deque
from dataclasses import dataclass, field

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial

from optuna_glowworm.studies.space import Space

_SHARE = FloatDistribution(0, 1)
# A range that changes within this many trials was not edited by hand, but computed.
_BRIEF = 3
# For this many trials after a change, the former range may come back.
_SURE = 10
# After this many trials without a change, earlier changes are forgotten.
_SETTLED = 50
# A range floats at this score. A change within `_BRIEF` trials adds 1, and a return to a former
# range adds 2: people who edit a range seldom do either.
_FLOATING_SCORE = 3


@dataclass
class _Range:
    distribution: BaseDistribution
    uses: int = 0
    score: int = 0
    former: deque[BaseDistribution] = field(default_factory=lambda: deque(maxlen=_SURE))

    @property
    def floating(self) -> bool:
        return self.score >= _FLOATING_SCORE

    def see(self, distribution: BaseDistribution) -> bool:
        """Count one use. Returns whether the parameter's axis changes."""
        was_floating, moved = self.floating, distribution != self.distribution
        if moved:
            self.score += (self.uses < _BRIEF) + 2 * (distribution in self.former)
            self.former.append(self.distribution)
            self.distribution, self.uses = distribution, 0
        self.uses += 1
        if self.uses >= _SETTLED or isinstance(distribution, CategoricalDistribution):
            self.score = 0
        return self.floating != was_floating or (moved and not self.floating)


class Ranges:
    """Each parameter is searched in its latest range.

    A range that keeps changing, as in `suggest_int("b", 0, a)`, *floats*: what is searched is the
    share of whichever range a trial gives. Parameters are in the order of their names, which
    unlike the objective's order is the same on every storage.
    """

    def __init__(self) -> None:
        self._ranges: dict[str, _Range] = {}
        self.space = Space({})

    def see(self, trial: FrozenTrial) -> bool:
        """Take in a finished trial. Returns whether `space` changed."""
        changed = False
        for name, distribution in trial.distributions.items():
            if name not in self._ranges:
                self._ranges[name], changed = _Range(distribution), True
            changed |= self._ranges[name].see(distribution)
        if changed:
            ranges = sorted(self._ranges.items())
            axes = {name: _SHARE if r.floating else r.distribution for name, r in ranges}
            self.space = Space(axes, (name for name, r in ranges if r.floating))
        return changed

    @property
    def unsure(self) -> set[str]:
        """The parameters whose range changed so lately that it may turn out to float."""
        ranges = self._ranges.items()
        return {name for name, r in ranges if r.former and r.uses < _SURE and not r.floating}
