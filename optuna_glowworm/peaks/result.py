"""What `find_peaks` returns."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.peaks.table import WIDTH, cell, lay_out, param_cell
from optuna_glowworm.pickles import Versioned

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Peak(Versioned):
    """A good setting that really differs from the better ones.

    Attributes:
        params: The trial's parameters.
        value: Its value of the first objective, as a mean if the setting ran more than once.
        is_summit: True for the top of a basin of its own. False for a distant alternative on a
            better peak's slope or plateau. With several objectives, whether it is on the front.
        trial: The setting's best trial, with its number and user attributes.
        values: Its value of every objective.
        is_copy: True if it is much the same as another peak but for parameters with no effect.
        is_weak: True if it is far from the best or worse than the default, and no cheaper.
        is_default: True if it is a setting that the study began from.
        error: From `confirm_peaks`, the standard error of `value`, which is then a mean of fresh
            runs, as are `values`. It is NaN if no setting ran twice, and None from `find_peaks`.
        n_runs: How many runs the value comes from.
        n_failed: How many more failed, were pruned or were infeasible.
        folder: If `tune` trained it, the folder with what the training saved. Otherwise None.
    """

    params: dict[str, Any]
    value: float
    is_summit: bool
    trial: FrozenTrial = field(repr=False)
    _: KW_ONLY
    values: list[float] = field(default_factory=list)
    is_copy: bool = False
    is_weak: bool = False
    is_default: bool = False
    error: float | None = None
    n_runs: int = 1
    n_failed: int = 0
    folder: Path | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", [self.value, *self.values[1:]])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release's pickles lack the keyword fields. The others have class defaults.
        super().__setstate__({"values": [state["value"]], **state})

    @property
    def kind(self) -> str:
        """The table's word for it: summit, alternative, copy, weak, front or behind."""
        if self.trial.state == TrialState.PRUNED:
            return "unfinished"
        if self.is_weak or self.is_copy:
            return "weak" if self.is_weak else "copy"
        if len(self.values) > 1:
            return "front" if self.is_summit else "behind"
        return "summit" if self.is_summit else "alternative"


class Peaks(Versioned, list[Peak]):
    """A list of peaks, best first, that prints as a table.

    Attributes:
        metric_names: The objectives' names, if the study has set them.
        notes: What is printed under the table.
    """

    # The first release's pickles fall back on these.
    metric_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        peaks: Iterable[Peak] = (),
        *,
        metric_names: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(peaks)
        self.metric_names, self.notes = tuple(metric_names), tuple(notes)

    def _is_confirmed(self) -> bool:
        return any(peak.error is not None for peak in self)

    def _columns(self) -> tuple[list[list[str]], list[list[str]]]:
        """The columns of figures and those of parameters, each with its heading first."""
        metrics = [cell(name) for name in self.metric_names]
        params = []
        for name in dict.fromkeys(name for peak in self for name in peak.params):
            pairs = ((p.params.get(name, "-"), p.trial.distributions.get(name)) for p in self)
            heading = f"params_{cell(name)}" if cell(name) in metrics else cell(name)
            params.append([heading, *(param_cell(*pair) for pair in pairs)])

        def own(heading: str) -> str:
            """Our headings give way to the user's names."""
            while heading in metrics or any(heading == column[0] for column in params):
                heading = "std_error" if heading == "error" else f"{heading}_"
            return heading

        count = len(self[0].values)
        numbered = [f"values_{n}" for n in range(count)] if count > 1 else ["value"]
        columns = [
            [own("peak"), *map(str, range(1, len(self) + 1))],
            [own("trial"), *(str(peak.trial.number) for peak in self)],
        ]
        for place, name in enumerate(metrics or map(own, numbered)):
            columns.append([name, *(cell(peak.values[place], 6) for peak in self)])
        if self._is_confirmed():
            columns.insert(3, [own("error"), *(cell(peak.error, 2) for peak in self)])
        if self._is_confirmed() or any(peak.n_runs > 1 for peak in self):
            columns.append([own("runs"), *(str(peak.n_runs) for peak in self)])
        if any(peak.n_failed for peak in self):
            columns.append([own("failed"), *(str(peak.n_failed) for peak in self)])
        columns.append([own("type"), *(p.kind + " (default)" * p.is_default for p in self)])
        if any(peak.folder for peak in self):
            columns.append([own("folder"), *(p.folder.name if p.folder else "-" for p in self)])
        return columns, params

    def __repr__(self) -> str:
        unbroken: Any = {"break_long_words": False, "break_on_hyphens": False}  # for paths
        notes = [textwrap.fill(n, WIDTH, subsequent_indent="  ", **unbroken) for n in self.notes]
        if not self and notes:
            return "\n".join(["No peaks: no run gave a usable value.", *notes])
        if not self:
            return "No peaks: the study has no complete, feasible trial with a finite value."
        roots = dict.fromkeys(peak.folder.parent for peak in self if peak.folder)
        where = [f"The folders are in {root}" for root in roots]
        return "\n".join([*lay_out(*self._columns()), *where, *notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row for each peak, with columns named as in `Study.trials_dataframe`.

        They are `number`, `value`, `is_summit`, `params_<name>` and `user_attrs_<name>`. Several
        objectives add `values_<name>`, `tune` adds `folder`, and `confirm_peaks` adds `error`,
        `n_runs` and `n_failed`.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas: run `pip install pandas`.") from error
        fixed = ["number", "value", "is_summit"]
        parts = [
            pandas.DataFrame([(p.trial.number, p.value, p.is_summit) for p in self], columns=fixed),
            pandas.DataFrame([p.params for p in self]).add_prefix("params_"),
            pandas.DataFrame([p.trial.user_attrs for p in self]).add_prefix("user_attrs_"),
        ]
        values = pandas.DataFrame([p.values for p in self], columns=self.metric_names or None)
        if len(values.columns) > 1:
            parts.append(values.add_prefix("values_"))
        if any(peak.folder for peak in self):
            parts.append(pandas.DataFrame({"folder": [p.folder and str(p.folder) for p in self]}))
        if self._is_confirmed():
            runs = [(p.error, p.n_runs, p.n_failed) for p in self]
            parts.append(pandas.DataFrame(runs, columns=["error", "n_runs", "n_failed"]))
        return pandas.concat(parts, axis=1)
