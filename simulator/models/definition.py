"""A model whose parts are known to fit together."""

from typing import Self

from pydantic import model_validator

from simulator.models.consistency import check_consistency
from simulator.models.parts import ModelParts


class ModelDefinition(ModelParts):
    @model_validator(mode="after")
    def _check(self) -> Self:
        check_consistency(self)
        return self
