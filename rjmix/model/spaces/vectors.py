"""Rows of several measured variables."""

from typing import Any

from rjmix.model.data.new_values import new_rows
from rjmix.model.data.sample import Sample
from rjmix.model.data.table import check_columns
from rjmix.model.spaces.space import Space


class VectorSpace(Space):
    axes = 2

    def check(self) -> None:
        self.scale.check(self.sample)
        if self.data is not self.sample.data:  # those were checked on their way in
            check_columns(self.data.x[self.data.times > 0], self.data.variables, " in logs")

    def read(self, values: Any, errors: Any) -> Sample:
        return new_rows(values, errors, self.sample)
