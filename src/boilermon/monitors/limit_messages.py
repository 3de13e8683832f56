"""Words a result that is beyond a limit, with the label and unit from the result registry."""

from boilermon.core.fields import Field
from boilermon.core.messages import Message

_MAX_DECIMALS = 8


def describe_result(result: Field, asset: str) -> Message:
    """Name a result at the start of a sentence: "Metal temperature of sh3_tube1"."""
    template = "{label}" if asset == "boiler" else "{label} of {asset:asset}"
    return Message(template, label=result.label, asset=asset)


def describe_value_and_limit(result: Field, value: float, limit: float) -> tuple[Message, Message]:
    """Word a value and its limit, both given in the result's published unit.

    Decimals are added where rounding would show the two as equal. The messages carry the
    quantities ``value`` and ``limit``.
    """
    quantity = result.quantity
    value_si, limit_si = quantity.published.to_si(value), quantity.published.to_si(limit)
    units = (quantity.metric, quantity.us)

    def are_distinct(decimals: int | None) -> bool:
        shown = ((unit, unit.decimals if decimals is None else decimals) for unit in units)
        return all(round(u.from_si(value_si), n) != round(u.from_si(limit_si), n) for u, n in shown)

    spec = quantity.name
    if result.decimals is not None or not are_distinct(None):
        fewest = max(u.decimals for u in units) if result.decimals is None else result.decimals
        spec += f".{next(filter(are_distinct, range(fewest, _MAX_DECIMALS)), _MAX_DECIMALS)}"
    return Message(f"{{value:{spec}}}", value=value_si), Message(
        f"{{limit:{spec}}}", limit=limit_si
    )
