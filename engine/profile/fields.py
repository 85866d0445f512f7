"""The building blocks of a profile. Titles, units and help feed both the file's comments and the forms."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator


class Section(BaseModel):
    """An immutable table of a profile, in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError("true or false makes no sense here")
        return value


def setting(default: Any, title: str, unit: str = "", help: str = "", **limits: Any) -> Any:
    """A key of a profile. A default of `...` makes it required."""
    return Field(default, title=title, description=help, json_schema_extra={"unit": unit}, **limits)


def _rectangular(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if not rows or not rows[0]:
        raise ValueError("a matrix needs at least one row and one column")
    if len({len(row) for row in rows}) > 1:
        raise ValueError("the rows of a matrix must all have the same length")
    if any(abs(entry) > 1e100 for row in rows for entry in row):
        raise ValueError("an entry is too large to compute with")
    return rows


Matrix = Annotated[tuple[tuple[float, ...], ...], AfterValidator(_rectangular)]


def require_shape(name: str, matrix: Matrix | None, rows: int, columns: int, meaning: str) -> None:
    if matrix is not None and (len(matrix), len(matrix[0])) != (rows, columns):
        raise ValueError(
            f"{name} has the shape {len(matrix)}×{len(matrix[0])}, but must be {rows}×{columns} ({meaning})"
        )
