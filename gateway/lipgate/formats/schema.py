"""JSON Schemas of the documents' types."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

DIALECT = GenerateJsonSchema.schema_dialect


class _WithoutFieldTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def standalone_schema(kind: Any) -> dict[str, Any]:
    schema = TypeAdapter(kind).json_schema(schema_generator=_WithoutFieldTitles)
    return {"$schema": DIALECT, **schema}


class Components:
    """The named schemas of one OpenAPI or AsyncAPI document, collected as they are used."""

    def __init__(self, prefix: str = "#/components/schemas/") -> None:
        self._prefix = prefix
        self.schemas: dict[str, Any] = {}

    def inline(self, kind: Any) -> dict[str, Any]:
        schema = TypeAdapter(kind).json_schema(
            ref_template=self._prefix + "{model}", schema_generator=_WithoutFieldTitles
        )
        self.schemas.update(schema.pop("$defs", {}))
        return schema

    def reference(self, kind: Any) -> dict[str, str]:
        self.schemas[kind.__name__] = self.inline(kind)
        return {"$ref": self._prefix + kind.__name__}
