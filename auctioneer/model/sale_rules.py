"""The rules of a sale taken together: their defaults, what they cannot combine with, and what they ask of agents."""

from dataclasses import replace

from auctioneer.model.auctions import AUCTIONS, DOWN, UP, Auction, Direction, Goal
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.money import format_amount
from walras_protocol.rules import RULE_CHOICES, Rules, Scale, to_max_units

_MIRRORED_GOALS = {Goal.LOWEST: Goal.HIGHEST, Goal.HIGHEST: Goal.LOWEST, Goal.ANY: Goal.ANY}


def settle(listing: Listing, options: Options) -> tuple[Listing, Options]:
    """Both with the same rules, the options' over the file's, and with the auction named. Doing it twice is harmless.

    Raises InputError, with the nearest thing that works, for a choice or a combination that has no meaning.
    """
    rules = listing.rules.overridden(options)
    if rules.max_units is not None:
        try:
            rules = replace(rules, max_units=to_max_units(rules.max_units))
        except InputError as error:
            raise InputError(f"max-units: {error}") from None
    options = replace(
        options,
        auction=options.auction or default_auction(rules),
        **{name: value for name, value in vars(rules).items() if hasattr(options, name)},
    )
    _check_choices(options)
    listing = replace(listing, rules=rules, demand_cap="none" if rules.sellers else listing.demand_cap)
    _check_combination(listing, options)
    return listing, options


def default_auction(rules: Rules) -> str:
    """From the reserves, which hides the winners' values. Pay-as-bid needs those, and so comes from the other side."""
    return "descend-maximal" if (rules.wins == "lowest") != (rules.payments == "pay-as-bid") else "ascend-minimal"


def inner_auction(options: Options) -> Auction:
    """An auction keeps its meaning in real prices. Where the lowest win, inner prices go the other way."""
    auction = AUCTIONS[options.auction]
    if options.wins != "lowest":
        return auction
    phases = [replace(phase, direction=phase.direction and Direction(-phase.direction)) for phase in auction.phases]
    return replace(auction, phases=tuple(phases), goal=_MIRRORED_GOALS[auction.goal])


def rules_to_honour(listing: Listing, scale: Scale) -> str | None:
    """The rules that change an agent's answers. Ties, payments and supply curves are the auctioneer's own affair."""
    capped = listing.rules.max_units is not None or any(good.max_units is not None for good in listing.goods)
    rules = {
        "that the lowest bids win": scale.lowest_wins,
        "prices below 0": bool(scale.origin) and not scale.lowest_wins,
        f"lots of {format_amount(scale.lot)}": scale.lot != 1,
        "a cap on each bidder": capped,
        "private sellers": listing.rules.sellers,
    }
    return " and ".join(words for words, holds in rules.items() if holds) or None


def _check_choices(options: Options) -> None:
    for name, allowed in {"auction": tuple(AUCTIONS), **RULE_CHOICES, "on_failure": ("abort", "drop")}.items():
        if (value := getattr(options, name)) not in allowed:
            hint = did_you_mean(str(value), allowed) or f" Choose from {', '.join(allowed)}."
            raise InputError(f"{quote(str(value))} is not a choice for {name.replace('_', '-')}.{hint}")
    if not 0 < options.patience <= 10**7:
        raise InputError(f"The patience must be above 0 and at most 10,000,000 seconds, not {options.patience}.")
    if type(options.seed) is not int and options.seed != "joint":
        raise InputError(f'The seed must be a whole number or "joint", not {quote(str(options.seed))}.')
    for name, size in ("lot", options.lot), ("least increment", options.min_increment):
        if size is not None and size <= 0:
            raise InputError(f"The {name} must be above 0, not {format_amount(size)}.")


def _check_combination(listing: Listing, options: Options) -> None:
    rules, auction = listing.rules, inner_auction(options)
    if rules.sellers and rules.wins == "lowest":
        raise InputError(
            "Where the lowest win, every bidder already sells, to the auctioneer. So there can be no offers.\n"
            "Leave out --wins lowest: with buyers and sellers, the highest bids and the lowest offers win."
        )
    if rules.sellers and rules.payments == "pay-as-bid":
        raise InputError(
            "Pay-as-bid has no meaning with sellers: it needs an opening price at which nobody wants to trade, and "
            "there is none.\nUse --payments uniform."
        )
    if rules.sellers and auction.unit_demand_only:
        raise InputError(
            f"{options.auction} is for buyers of one unit, and this market has sellers.\n"
            "ascend-minimal, descend-minimal and two-phase-min-min take the same paths, with any bidders."
        )
    if rules.payments == "pay-as-bid" and (
        auction.one_way is UP or (options.start is None and auction.one_way is not DOWN)
    ):
        raise InputError(
            f"Pay-as-bid needs an auction that starts where nobody wants anything, and {options.auction} does not.\n"
            f"Use --auction {default_auction(rules)}, which is the default for pay-as-bid."
        )
    if rules.wins == "lowest" and (bare := next((good for good in listing.goods if not good.has_reserve), None)):
        raise InputError(
            f"Where the lowest win, each good needs a reserve, the most that is accepted for it, and "
            f"{quote(bare.name)} has none.\nGive it one: only `walras run`, which sees the costs, can choose for you."
        )
