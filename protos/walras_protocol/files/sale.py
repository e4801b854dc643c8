"""The fields that market files and auction files share: what is on sale, and on which terms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from walras_protocol.errors import InputError
from walras_protocol.files.fields import Field
from walras_protocol.goods import NO_RESERVE, DemandCap, Good, SupplyStep
from walras_protocol.limits import MAX_GOODS, MAX_QUANTITY, MAX_SUPPLY_STEPS
from walras_protocol.money import Amount, Quantity, format_amount
from walras_protocol.rules import PLAIN, RULE_CHOICES, Rules, to_max_units

DEMAND_CAPS: tuple[DemandCap, ...] = get_args(DemandCap)
SETTINGS = ("tick", "demand_cap", *Rules.__dataclass_fields__, "$schema")


def parse_goods(field: Field) -> list[Good]:
    """The list of goods, each with a name of its own."""
    goods: dict[str, Good] = {}
    for item in field.items(MAX_GOODS):
        fields = item.record(["name"], ["supply", "reserve", "supply_curve", "max_units"])
        name = item.named("good", goods)
        if "supply_curve" in fields and ("supply" in fields or "reserve" in fields):
            raise item.error("a supply_curve stands in place of supply and reserve. Give one or the other.")
        goods[name] = Good(
            name,
            parse_quantity(fields["supply"]) if "supply" in fields else 1,
            fields["reserve"].amount() if "reserve" in fields else NO_RESERVE,
            _curve(fields["supply_curve"]) if "supply_curve" in fields else (),
            parse_quantity(fields["max_units"]) if "max_units" in fields else None,
        )
    if not goods:
        raise field.error("there is nothing on sale.")
    return list(goods.values())


def _curve(field: Field) -> list[SupplyStep]:
    records = [item.record(["units", "reserve"]) for item in field.items(MAX_SUPPLY_STEPS)]
    if not records:
        raise field.error("the curve has no steps.")
    return [SupplyStep(parse_quantity(step["units"]), step["reserve"].amount()) for step in records]


def parse_quantity(field: Field, *, signed: bool = False) -> Quantity:
    """A number of units. Whether it is a whole number of lots is for the sale to say."""
    quantity = field.amount()
    if quantity < 0 and not signed:
        raise field.error(f"a number of units cannot be negative, and this is {format_amount(quantity)}.")
    if not -MAX_QUANTITY <= quantity <= MAX_QUANTITY:
        raise field.error(f"{format_amount(quantity)} units are more than the limit of {MAX_QUANTITY:.0e}.")
    return quantity


def parse_tick(fields: Mapping[str, Field]) -> Amount | None:
    """The price grid, if the file has one."""
    return _grid(fields, "tick")


def _grid(fields: Mapping[str, Field], name: str) -> Amount | None:
    if name not in fields:
        return None
    size = fields[name].amount()
    if size <= 0:
        raise fields[name].error(f"the {name} must be above 0, not {format_amount(size)}.")
    return size


def parse_demand_cap(fields: Mapping[str, Field]) -> DemandCap:
    """Whether demand stops at the supply, as it does unless the file says otherwise."""
    return fields["demand_cap"].choice(DEMAND_CAPS) if "demand_cap" in fields else "supply"


def parse_rules(fields: Mapping[str, Field]) -> Rules:
    """The rules among a file's top fields."""
    given: dict[str, Any] = {name: fields[name].choice(words) for name, words in RULE_CHOICES.items() if name in fields}
    if cap := fields.get("max_units"):
        try:
            given["max_units"] = to_max_units(cap.value if "%" in str(cap.value) else str(cap.value).replace("_", ""))
        except InputError as error:
            raise cap.error(str(error)) from None
    if sellers := fields.get("sellers"):
        typed = replace(sellers, value=str(sellers.value))
        given["sellers"] = typed.choice(["true", "false", "yes", "no"]) in ("true", "yes")
    return Rules(lot=_grid(fields, "lot"), **given)


def sale_to_document(
    goods: Sequence[Good], tick: Amount | None, demand_cap: DemandCap, rules: Rules = PLAIN
) -> dict[str, object]:
    """The fields that the functions above read back. Defaults are left out."""
    document: dict[str, object] = {}
    if tick is not None:
        document["tick"] = tick
    if demand_cap != "supply":
        document["demand_cap"] = demand_cap
    document |= {name: value for name, value in vars(rules).items() if value != getattr(PLAIN, name)}
    document["goods"] = [_good_to_document(good) for good in goods]
    return document


def _good_to_document(good: Good) -> dict[str, object]:
    document: dict[str, object] = {"name": good.name}
    if good.supply_curve:
        document["supply_curve"] = [step._asdict() for step in good.supply_curve]
    else:
        document |= {"supply": good.supply} | ({"reserve": good.reserve} if good.has_reserve else {})
    return document if good.max_units is None else document | {"max_units": good.max_units}
