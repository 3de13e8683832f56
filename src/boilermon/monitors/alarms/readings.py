"""Words the value that raised an alarm: "Cleanliness of sh2 was 87 %; the limit is 88 %"."""

from boilermon.config.plant.alarms import AlarmRule
from boilermon.core.fields import Field, boiler, find_field, furnace, stage
from boilermon.core.messages import Message
from boilermon.core.records import Series
from boilermon.monitors.limit_messages import describe_result, describe_value_and_limit


def describe_reading(rule: AlarmRule, series: Series, value: float, limit: float) -> Message:
    """Word a value and a limit, which are in the unit of the rule's result, or ratios."""
    result, reference = _find_result(series, rule.result), _find_result(series, rule.relative_to)
    asset, is_ratio = series.asset, bool(rule.relative_to)
    # Operators know both of these as cleanliness.
    if result is boiler.PSI.value and reference is boiler.PSI_CLEAN:
        result, asset, is_ratio = furnace.CLEANLINESS.value, "furnace", False
    elif result is stage.XI_U.value and not is_ratio:
        result = stage.CLEANLINESS.value

    subject = describe_result(result, asset) if result else rule.result
    if is_ratio:
        divisor = reference.label if reference else rule.relative_to
        subject = Message("{result} divided by {divisor}", result=subject, divisor=divisor)
    elif result:
        shown_value, shown_limit = describe_value_and_limit(result, value, limit)
        template = "{subject} was {value}; the limit is {limit}."
        return Message(template, subject=subject, value=shown_value, limit=shown_limit)
    template = "{subject} was {value:.4g}; the limit is {limit:.4g}."
    return Message(template, subject=subject, value=value, limit=limit)


def _find_result(series: Series, column: str) -> Field | None:
    return find_field(series.kind, column.removeprefix(series.column_name("")))
