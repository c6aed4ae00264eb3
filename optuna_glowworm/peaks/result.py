"""What `find_peaks` returns."""

import html
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from optuna.trial import FrozenTrial

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Peak:
    """A strong trial that really differs from the better ones.

    Attributes:
        params: The trial's parameters.
        value: Its objective value.
        is_summit: True for the top of a basin of its own. False for a distant alternative on a
            better peak's slope or plateau.
        trial: The trial itself, with its number and user attributes.
    """

    params: dict[str, Any]
    value: float
    is_summit: bool
    trial: FrozenTrial = field(repr=False)


def _cell(value: Any, digits: int) -> str:
    text = f"{value:.{digits}g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)


class Peaks(list[Peak]):
    """A list of peaks, best first, that prints as a table."""

    def __repr__(self) -> str:
        if not self:
            return "No peaks: the study has no complete, feasible trial with a finite value."
        names = list(dict.fromkeys(name for peak in self for name in peak.params))
        rows = [["peak", "trial", "value", "type", *(_cell(name, 4) for name in names)]]
        for rank, peak in enumerate(self, start=1):
            kind = "summit" if peak.is_summit else "alternative"
            params = [_cell(peak.params.get(name, "-"), 4) for name in names]
            rows.append([str(rank), str(peak.trial.number), _cell(peak.value, 6), kind, *params])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row for each peak, with columns named as in `Study.trials_dataframe`.

        They are `number`, `value`, `is_summit`, `params_<name>` and `user_attrs_<name>`.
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
        return pandas.concat(parts, axis=1)
