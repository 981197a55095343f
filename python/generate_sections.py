"""Generates python/tarex/sections.py from the result schema on standard input."""

import json
import sys
import textwrap
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

HEADER = '''\
# @generated from the result schema. Do not edit; regenerate with:
# cargo run -q -p tarex -- schema --result | python3 python/generate_sections.py
"""The types of a result's sections. docs/reference/outputs.md describes every field.

Values are physical deviations from the operating point; radii, weights and energies are in scaled
units. A field that belongs to the other model structure is None.
"""

from __future__ import annotations

from typing import Any, Literal

from ._control import ControllerMethods
from ._fields import Poles, Section
from ._values import Array
'''
SCALAR_TYPES = {"number": "float", "integer": "int", "string": "str", "boolean": "bool"}
# The fields whose Python type the schema does not determine.
TYPE_OVERRIDES = {
    "config": "dict[str, Any]",
    "envelope": "Array",
    "factor": "Array",
    "poles": "Poles",
    "windows": "list[Array]",
    "within_10_percent_hz": "list[Array]",
    "within_30_percent_hz": "list[Array]",
}


def format_docstring(schemas: list[Schema]) -> list[str]:
    """The distinct descriptions of `schemas` as the lines of a docstring in a class body."""
    texts = dict.fromkeys(filter(None, (schema.get("description") for schema in schemas)))
    text = " Or: ".join(" ".join(text.split()) for text in texts)
    text = text.replace("\\", "\\\\").replace('"', '\\"')
    return ["    " + line for line in textwrap.wrap(f'"""{text}"""', 96)] if text else []


class Generator:
    """Collects a class for each object of the schema."""

    def __init__(self, definitions: dict[str, Schema]) -> None:
        self.definitions = definitions
        self.field_names: dict[str, set[str]] = {}
        self.sources: list[str] = []

    def expand(self, schema: Schema) -> list[Schema]:
        """The alternatives of `schema`, each with one `type`, and a `name` if it is a reference."""
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            return self.expand(self.definitions[name] | {"name": name})
        if variants := schema.get("anyOf", schema.get("oneOf")):
            variants = [variant for it in variants for variant in self.expand(it)]
            if "properties" not in schema:
                return variants
            # Properties beside the variants, from `#[serde(flatten)]`, belong to each variant.
            return [
                {
                    "name": schema.get("name"),
                    "properties": schema["properties"] | variant["properties"],
                    "required": schema.get("required", []) + variant.get("required", []),
                }
                for variant in variants
            ]
        if isinstance(schema.get("type"), list):
            return [schema | {"type": json_type} for json_type in schema["type"]]
        return [schema]

    def annotate(self, field_name: str, schemas: list[Schema]) -> str:
        """The Python type of a field that has one of `schemas`, apart from None."""
        variants = [it for s in schemas for it in self.expand(s) if it.get("type") != "null"]
        first = variants[0]
        if field_name in TYPE_OVERRIDES:
            return TYPE_OVERRIDES[field_name]
        if all("const" in it or "enum" in it for it in variants):
            values = [value for it in variants for value in it.get("enum") or [it["const"]]]
            return f"Literal{json.dumps(list(dict.fromkeys(values)))}"
        if "properties" in first:
            # A section that differs between the model structures is named after its field.
            names = {it.get("name") for it in variants}
            name = names.pop() if len(names) == 1 else None
            return self.add_class(name or field_name.title().replace("_", ""), variants)
        if "additionalProperties" in first:
            return f"dict[str, {self.annotate(field_name, [first['additionalProperties']])}]"
        if "items" in first:
            item_type = self.annotate(field_name, [it["items"] for it in variants])
            # Other lists of lists can be ragged.
            is_matrix = "name" in first or self.has_fixed_shape(first["items"])
            is_array = item_type == "float" or (item_type == "Array" and is_matrix)
            return "Array" if is_array else f"list[{item_type}]"
        return SCALAR_TYPES.get(first.get("type", ""), "Any")

    def has_fixed_shape(self, schema: Schema) -> bool:
        """Whether the innermost lists of `schema` have a fixed length."""
        return "maxItems" in schema or ("items" in schema and self.has_fixed_shape(schema["items"]))

    def add_class(self, name: str, variants: list[Schema]) -> str:
        """Adds a class with the fields of all `variants`, unless it exists. Returns `name`."""
        field_names = dict.fromkeys(field for it in variants for field in it["properties"])
        if name in self.field_names:
            assert self.field_names[name] == set(field_names), f"two sections are named {name}"
            return name
        self.field_names[name] = set(field_names)
        base = "ControllerMethods" if name == "Controller" else "Section"
        lines = [f"class {name}({base}):", *format_docstring(variants), ""]
        for field in field_names:
            schemas = [it["properties"][field] for it in variants if field in it["properties"]]
            is_required = all(field in it.get("required", []) for it in variants)
            is_nullable = any(it.get("type") == "null" for s in schemas for it in self.expand(s))
            has_default = len(schemas) == len(variants) and all("default" in s for s in schemas)
            suffix = " | None" if is_nullable or not (is_required or has_default) else ""
            # The field hides the method `Mapping.values`.
            suffix += "  # type: ignore[assignment]" if field == "values" else ""
            lines += [f"    {field}: {self.annotate(field, schemas)}{suffix}"]
            lines += format_docstring(schemas)
        self.sources.append("\n".join(lines) + "\n")
        return name


def generate_module(schema: Schema) -> str:
    """The source of sections.py. `schema` is the union of a command's result and a sweep's."""
    generator = Generator(schema["$defs"])
    results, studies = (generator.expand(variant) for variant in schema["anyOf"])
    shared = results[0]["properties"].keys() & studies[0]["properties"].keys()
    for name, variants, is_shared, description in [
        ("Header", results, True, "The fields of every command's result."),
        ("Findings", results, False, "The sections of an experiment."),
        ("StudySections", studies, False, "The sections of a sweep."),
    ]:
        for_class = []
        for variant in variants:
            fields = {k: v for k, v in variant["properties"].items() if (k in shared) == is_shared}
            for_class.append(variant | {"properties": fields, "description": description})
        generator.add_class(name, for_class)
    return "\n\n".join([HEADER, *generator.sources])


if __name__ == "__main__":
    source = generate_module(json.load(sys.stdin.buffer))
    (Path(__file__).parent / "tarex/sections.py").write_text(source, encoding="utf-8")
