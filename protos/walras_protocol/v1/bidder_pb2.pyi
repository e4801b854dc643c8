from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Direction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DIRECTION_UNSPECIFIED: _ClassVar[Direction]
    DIRECTION_UP: _ClassVar[Direction]
    DIRECTION_DOWN: _ClassVar[Direction]
DIRECTION_UNSPECIFIED: Direction
DIRECTION_UP: Direction
DIRECTION_DOWN: Direction

class Query(_message.Message):
    __slots__ = ("screen", "open", "look", "move", "exchange", "close", "advance", "trust", "seal")
    SCREEN_FIELD_NUMBER: _ClassVar[int]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    LOOK_FIELD_NUMBER: _ClassVar[int]
    MOVE_FIELD_NUMBER: _ClassVar[int]
    EXCHANGE_FIELD_NUMBER: _ClassVar[int]
    CLOSE_FIELD_NUMBER: _ClassVar[int]
    ADVANCE_FIELD_NUMBER: _ClassVar[int]
    TRUST_FIELD_NUMBER: _ClassVar[int]
    SEAL_FIELD_NUMBER: _ClassVar[int]
    screen: Screen
    open: Open
    look: Step
    move: Move
    exchange: Exchange
    close: Close
    advance: Advance
    trust: bytes
    seal: bytes
    def __init__(self, screen: _Optional[_Union[Screen, _Mapping]] = ..., open: _Optional[_Union[Open, _Mapping]] = ..., look: _Optional[_Union[Step, _Mapping]] = ..., move: _Optional[_Union[Move, _Mapping]] = ..., exchange: _Optional[_Union[Exchange, _Mapping]] = ..., close: _Optional[_Union[Close, _Mapping]] = ..., advance: _Optional[_Union[Advance, _Mapping]] = ..., trust: _Optional[bytes] = ..., seal: _Optional[bytes] = ...) -> None: ...

class Answer(_message.Message):
    __slots__ = ("interest", "opened", "reach", "demands", "closed", "refusal", "window", "trust", "seal")
    INTEREST_FIELD_NUMBER: _ClassVar[int]
    OPENED_FIELD_NUMBER: _ClassVar[int]
    REACH_FIELD_NUMBER: _ClassVar[int]
    DEMANDS_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    TRUST_FIELD_NUMBER: _ClassVar[int]
    SEAL_FIELD_NUMBER: _ClassVar[int]
    interest: Interest
    opened: Opened
    reach: Reach
    demands: Demands
    closed: Closed
    refusal: Refusal
    window: Window
    trust: bytes
    seal: bytes
    def __init__(self, interest: _Optional[_Union[Interest, _Mapping]] = ..., opened: _Optional[_Union[Opened, _Mapping]] = ..., reach: _Optional[_Union[Reach, _Mapping]] = ..., demands: _Optional[_Union[Demands, _Mapping]] = ..., closed: _Optional[_Union[Closed, _Mapping]] = ..., refusal: _Optional[_Union[Refusal, _Mapping]] = ..., window: _Optional[_Union[Window, _Mapping]] = ..., trust: _Optional[bytes] = ..., seal: _Optional[bytes] = ...) -> None: ...

class Terms(_message.Message):
    __slots__ = ("tick", "goods", "bidders", "uncapped", "unit_demand_only", "rules", "may_sell")
    TICK_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    BIDDERS_FIELD_NUMBER: _ClassVar[int]
    UNCAPPED_FIELD_NUMBER: _ClassVar[int]
    UNIT_DEMAND_ONLY_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    MAY_SELL_FIELD_NUMBER: _ClassVar[int]
    tick: str
    goods: _containers.RepeatedCompositeFieldContainer[Good]
    bidders: _containers.RepeatedScalarFieldContainer[str]
    uncapped: bool
    unit_demand_only: bool
    rules: Rules
    may_sell: bool
    def __init__(self, tick: _Optional[str] = ..., goods: _Optional[_Iterable[_Union[Good, _Mapping]]] = ..., bidders: _Optional[_Iterable[str]] = ..., uncapped: _Optional[bool] = ..., unit_demand_only: _Optional[bool] = ..., rules: _Optional[_Union[Rules, _Mapping]] = ..., may_sell: _Optional[bool] = ...) -> None: ...

class Rules(_message.Message):
    __slots__ = ("origin", "lowest_wins", "lot", "max_units", "capped_goods", "capped_units", "sellers")
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    LOWEST_WINS_FIELD_NUMBER: _ClassVar[int]
    LOT_FIELD_NUMBER: _ClassVar[int]
    MAX_UNITS_FIELD_NUMBER: _ClassVar[int]
    CAPPED_GOODS_FIELD_NUMBER: _ClassVar[int]
    CAPPED_UNITS_FIELD_NUMBER: _ClassVar[int]
    SELLERS_FIELD_NUMBER: _ClassVar[int]
    origin: str
    lowest_wins: bool
    lot: str
    max_units: int
    capped_goods: _containers.RepeatedScalarFieldContainer[int]
    capped_units: _containers.RepeatedScalarFieldContainer[int]
    sellers: bool
    def __init__(self, origin: _Optional[str] = ..., lowest_wins: _Optional[bool] = ..., lot: _Optional[str] = ..., max_units: _Optional[int] = ..., capped_goods: _Optional[_Iterable[int]] = ..., capped_units: _Optional[_Iterable[int]] = ..., sellers: _Optional[bool] = ...) -> None: ...

class Good(_message.Message):
    __slots__ = ("name", "supply")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUPPLY_FIELD_NUMBER: _ClassVar[int]
    name: str
    supply: int
    def __init__(self, name: _Optional[str] = ..., supply: _Optional[int] = ...) -> None: ...

class Screen(_message.Message):
    __slots__ = ("terms", "price")
    TERMS_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    terms: Terms
    price: int
    def __init__(self, terms: _Optional[_Union[Terms, _Mapping]] = ..., price: _Optional[int] = ...) -> None: ...

class Interest(_message.Message):
    __slots__ = ("interested", "honours_rules")
    INTERESTED_FIELD_NUMBER: _ClassVar[int]
    HONOURS_RULES_FIELD_NUMBER: _ClassVar[int]
    interested: bool
    honours_rules: bool
    def __init__(self, interested: _Optional[bool] = ..., honours_rules: _Optional[bool] = ...) -> None: ...

class Open(_message.Message):
    __slots__ = ("terms", "opening_prices", "prices", "absent", "holdings", "windows")
    TERMS_FIELD_NUMBER: _ClassVar[int]
    OPENING_PRICES_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    ABSENT_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    terms: Terms
    opening_prices: _containers.RepeatedScalarFieldContainer[int]
    prices: _containers.RepeatedScalarFieldContainer[int]
    absent: _containers.RepeatedScalarFieldContainer[int]
    holdings: _containers.RepeatedCompositeFieldContainer[Holding]
    windows: bool
    def __init__(self, terms: _Optional[_Union[Terms, _Mapping]] = ..., opening_prices: _Optional[_Iterable[int]] = ..., prices: _Optional[_Iterable[int]] = ..., absent: _Optional[_Iterable[int]] = ..., holdings: _Optional[_Iterable[_Union[Holding, _Mapping]]] = ..., windows: _Optional[bool] = ...) -> None: ...

class Opened(_message.Message):
    __slots__ = ("demands", "exact", "look_ahead", "honours_rules", "window", "bundles")
    DEMANDS_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    LOOK_AHEAD_FIELD_NUMBER: _ClassVar[int]
    HONOURS_RULES_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    BUNDLES_FIELD_NUMBER: _ClassVar[int]
    demands: _containers.RepeatedCompositeFieldContainer[Demand]
    exact: bool
    look_ahead: int
    honours_rules: bool
    window: Window
    bundles: Bundles
    def __init__(self, demands: _Optional[_Iterable[_Union[Demand, _Mapping]]] = ..., exact: _Optional[bool] = ..., look_ahead: _Optional[int] = ..., honours_rules: _Optional[bool] = ..., window: _Optional[_Union[Window, _Mapping]] = ..., bundles: _Optional[_Union[Bundles, _Mapping]] = ...) -> None: ...

class Bundles(_message.Message):
    __slots__ = ("bidders", "goods", "units", "utilities")
    BIDDERS_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    UTILITIES_FIELD_NUMBER: _ClassVar[int]
    bidders: _containers.RepeatedScalarFieldContainer[int]
    goods: _containers.RepeatedScalarFieldContainer[int]
    units: _containers.RepeatedScalarFieldContainer[int]
    utilities: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, bidders: _Optional[_Iterable[int]] = ..., goods: _Optional[_Iterable[int]] = ..., units: _Optional[_Iterable[int]] = ..., utilities: _Optional[_Iterable[str]] = ...) -> None: ...

class Advance(_message.Message):
    __slots__ = ("goods", "prices", "direction", "ticks", "budget")
    GOODS_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    TICKS_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    goods: _containers.RepeatedScalarFieldContainer[int]
    prices: _containers.RepeatedScalarFieldContainer[int]
    direction: Direction
    ticks: int
    budget: int
    def __init__(self, goods: _Optional[_Iterable[int]] = ..., prices: _Optional[_Iterable[int]] = ..., direction: _Optional[_Union[Direction, str]] = ..., ticks: _Optional[int] = ..., budget: _Optional[int] = ...) -> None: ...

class Window(_message.Message):
    __slots__ = ("ticks", "bid_bidders", "bid_units", "bid_goods", "option_bids", "option_goods", "option_losses", "networks")
    TICKS_FIELD_NUMBER: _ClassVar[int]
    BID_BIDDERS_FIELD_NUMBER: _ClassVar[int]
    BID_UNITS_FIELD_NUMBER: _ClassVar[int]
    BID_GOODS_FIELD_NUMBER: _ClassVar[int]
    OPTION_BIDS_FIELD_NUMBER: _ClassVar[int]
    OPTION_GOODS_FIELD_NUMBER: _ClassVar[int]
    OPTION_LOSSES_FIELD_NUMBER: _ClassVar[int]
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    ticks: int
    bid_bidders: _containers.RepeatedScalarFieldContainer[int]
    bid_units: _containers.RepeatedScalarFieldContainer[int]
    bid_goods: _containers.RepeatedScalarFieldContainer[int]
    option_bids: _containers.RepeatedScalarFieldContainer[int]
    option_goods: _containers.RepeatedScalarFieldContainer[int]
    option_losses: _containers.RepeatedScalarFieldContainer[int]
    networks: _containers.RepeatedCompositeFieldContainer[Demand]
    def __init__(self, ticks: _Optional[int] = ..., bid_bidders: _Optional[_Iterable[int]] = ..., bid_units: _Optional[_Iterable[int]] = ..., bid_goods: _Optional[_Iterable[int]] = ..., option_bids: _Optional[_Iterable[int]] = ..., option_goods: _Optional[_Iterable[int]] = ..., option_losses: _Optional[_Iterable[int]] = ..., networks: _Optional[_Iterable[_Union[Demand, _Mapping]]] = ...) -> None: ...

class Step(_message.Message):
    __slots__ = ("direction", "goods", "ticks")
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    TICKS_FIELD_NUMBER: _ClassVar[int]
    direction: Direction
    goods: _containers.RepeatedScalarFieldContainer[int]
    ticks: int
    def __init__(self, direction: _Optional[_Union[Direction, str]] = ..., goods: _Optional[_Iterable[int]] = ..., ticks: _Optional[int] = ...) -> None: ...

class Reach(_message.Message):
    __slots__ = ("ticks",)
    TICKS_FIELD_NUMBER: _ClassVar[int]
    ticks: int
    def __init__(self, ticks: _Optional[int] = ...) -> None: ...

class Move(_message.Message):
    __slots__ = ("step", "holdings")
    STEP_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    step: Step
    holdings: _containers.RepeatedCompositeFieldContainer[Holding]
    def __init__(self, step: _Optional[_Union[Step, _Mapping]] = ..., holdings: _Optional[_Iterable[_Union[Holding, _Mapping]]] = ...) -> None: ...

class Exchange(_message.Message):
    __slots__ = ("holdings",)
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    holdings: _containers.RepeatedCompositeFieldContainer[Holding]
    def __init__(self, holdings: _Optional[_Iterable[_Union[Holding, _Mapping]]] = ...) -> None: ...

class Holding(_message.Message):
    __slots__ = ("bidder", "goods", "units")
    BIDDER_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    bidder: int
    goods: _containers.RepeatedScalarFieldContainer[int]
    units: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, bidder: _Optional[int] = ..., goods: _Optional[_Iterable[int]] = ..., units: _Optional[_Iterable[int]] = ...) -> None: ...

class Demands(_message.Message):
    __slots__ = ("demands",)
    DEMANDS_FIELD_NUMBER: _ClassVar[int]
    demands: _containers.RepeatedCompositeFieldContainer[Demand]
    def __init__(self, demands: _Optional[_Iterable[_Union[Demand, _Mapping]]] = ...) -> None: ...

class Demand(_message.Message):
    __slots__ = ("bidder", "utility", "goods", "units", "choices", "network", "exchanges", "sold_goods", "sold_units")
    BIDDER_FIELD_NUMBER: _ClassVar[int]
    UTILITY_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    EXCHANGES_FIELD_NUMBER: _ClassVar[int]
    SOLD_GOODS_FIELD_NUMBER: _ClassVar[int]
    SOLD_UNITS_FIELD_NUMBER: _ClassVar[int]
    bidder: int
    utility: str
    goods: _containers.RepeatedScalarFieldContainer[int]
    units: _containers.RepeatedScalarFieldContainer[int]
    choices: _containers.RepeatedCompositeFieldContainer[Choice]
    network: Network
    exchanges: Exchanges
    sold_goods: _containers.RepeatedScalarFieldContainer[int]
    sold_units: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, bidder: _Optional[int] = ..., utility: _Optional[str] = ..., goods: _Optional[_Iterable[int]] = ..., units: _Optional[_Iterable[int]] = ..., choices: _Optional[_Iterable[_Union[Choice, _Mapping]]] = ..., network: _Optional[_Union[Network, _Mapping]] = ..., exchanges: _Optional[_Union[Exchanges, _Mapping]] = ..., sold_goods: _Optional[_Iterable[int]] = ..., sold_units: _Optional[_Iterable[int]] = ...) -> None: ...

class Choice(_message.Message):
    __slots__ = ("units", "options")
    UNITS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    units: int
    options: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, units: _Optional[int] = ..., options: _Optional[_Iterable[int]] = ...) -> None: ...

class Network(_message.Message):
    __slots__ = ("arcs",)
    ARCS_FIELD_NUMBER: _ClassVar[int]
    arcs: _containers.RepeatedCompositeFieldContainer[Arc]
    def __init__(self, arcs: _Optional[_Iterable[_Union[Arc, _Mapping]]] = ...) -> None: ...

class Exchanges(_message.Message):
    __slots__ = ("arcs",)
    ARCS_FIELD_NUMBER: _ClassVar[int]
    arcs: _containers.RepeatedCompositeFieldContainer[Arc]
    def __init__(self, arcs: _Optional[_Iterable[_Union[Arc, _Mapping]]] = ...) -> None: ...

class Arc(_message.Message):
    __slots__ = ("tail", "head", "capacity", "loss")
    TAIL_FIELD_NUMBER: _ClassVar[int]
    HEAD_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    LOSS_FIELD_NUMBER: _ClassVar[int]
    tail: int
    head: int
    capacity: int
    loss: int
    def __init__(self, tail: _Optional[int] = ..., head: _Optional[int] = ..., capacity: _Optional[int] = ..., loss: _Optional[int] = ...) -> None: ...

class Close(_message.Message):
    __slots__ = ("prices", "awards", "pro_rata")
    PRICES_FIELD_NUMBER: _ClassVar[int]
    AWARDS_FIELD_NUMBER: _ClassVar[int]
    PRO_RATA_FIELD_NUMBER: _ClassVar[int]
    prices: _containers.RepeatedScalarFieldContainer[int]
    awards: _containers.RepeatedCompositeFieldContainer[Award]
    pro_rata: bool
    def __init__(self, prices: _Optional[_Iterable[int]] = ..., awards: _Optional[_Iterable[_Union[Award, _Mapping]]] = ..., pro_rata: _Optional[bool] = ...) -> None: ...

class Award(_message.Message):
    __slots__ = ("bidder", "goods", "units", "payment", "sold_goods", "sold_units")
    BIDDER_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    PAYMENT_FIELD_NUMBER: _ClassVar[int]
    SOLD_GOODS_FIELD_NUMBER: _ClassVar[int]
    SOLD_UNITS_FIELD_NUMBER: _ClassVar[int]
    bidder: int
    goods: _containers.RepeatedScalarFieldContainer[int]
    units: _containers.RepeatedScalarFieldContainer[int]
    payment: str
    sold_goods: _containers.RepeatedScalarFieldContainer[int]
    sold_units: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, bidder: _Optional[int] = ..., goods: _Optional[_Iterable[int]] = ..., units: _Optional[_Iterable[int]] = ..., payment: _Optional[str] = ..., sold_goods: _Optional[_Iterable[int]] = ..., sold_units: _Optional[_Iterable[int]] = ...) -> None: ...

class Closed(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class Refusal(_message.Message):
    __slots__ = ("cause", "reason")
    class Cause(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        CAUSE_UNSPECIFIED: _ClassVar[Refusal.Cause]
        CAUSE_BAD_QUERY: _ClassVar[Refusal.Cause]
        CAUSE_TERMS: _ClassVar[Refusal.Cause]
        CAUSE_DISCLOSURE: _ClassVar[Refusal.Cause]
        CAUSE_VALUATION: _ClassVar[Refusal.Cause]
    CAUSE_UNSPECIFIED: Refusal.Cause
    CAUSE_BAD_QUERY: Refusal.Cause
    CAUSE_TERMS: Refusal.Cause
    CAUSE_DISCLOSURE: Refusal.Cause
    CAUSE_VALUATION: Refusal.Cause
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    cause: Refusal.Cause
    reason: str
    def __init__(self, cause: _Optional[_Union[Refusal.Cause, str]] = ..., reason: _Optional[str] = ...) -> None: ...
