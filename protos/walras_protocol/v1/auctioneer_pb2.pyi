from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class StartRequest(_message.Message):
    __slots__ = ("request_id", "options", "agents", "sale")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    SALE_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    options: AuctionOptions
    agents: _containers.RepeatedScalarFieldContainer[str]
    sale: Sale
    def __init__(self, request_id: _Optional[str] = ..., options: _Optional[_Union[AuctionOptions, _Mapping]] = ..., agents: _Optional[_Iterable[str]] = ..., sale: _Optional[_Union[Sale, _Mapping]] = ...) -> None: ...

class Sale(_message.Message):
    __slots__ = ("goods", "tick", "demand_cap", "wins", "ties", "payments", "max_units", "lot", "sellers")
    class Good(_message.Message):
        __slots__ = ("name", "supply", "reserve", "supply_curve", "max_units")
        NAME_FIELD_NUMBER: _ClassVar[int]
        SUPPLY_FIELD_NUMBER: _ClassVar[int]
        RESERVE_FIELD_NUMBER: _ClassVar[int]
        SUPPLY_CURVE_FIELD_NUMBER: _ClassVar[int]
        MAX_UNITS_FIELD_NUMBER: _ClassVar[int]
        name: str
        supply: str
        reserve: str
        supply_curve: _containers.RepeatedCompositeFieldContainer[Sale.Step]
        max_units: str
        def __init__(self, name: _Optional[str] = ..., supply: _Optional[str] = ..., reserve: _Optional[str] = ..., supply_curve: _Optional[_Iterable[_Union[Sale.Step, _Mapping]]] = ..., max_units: _Optional[str] = ...) -> None: ...
    class Step(_message.Message):
        __slots__ = ("units", "reserve")
        UNITS_FIELD_NUMBER: _ClassVar[int]
        RESERVE_FIELD_NUMBER: _ClassVar[int]
        units: str
        reserve: str
        def __init__(self, units: _Optional[str] = ..., reserve: _Optional[str] = ...) -> None: ...
    GOODS_FIELD_NUMBER: _ClassVar[int]
    TICK_FIELD_NUMBER: _ClassVar[int]
    DEMAND_CAP_FIELD_NUMBER: _ClassVar[int]
    WINS_FIELD_NUMBER: _ClassVar[int]
    TIES_FIELD_NUMBER: _ClassVar[int]
    PAYMENTS_FIELD_NUMBER: _ClassVar[int]
    MAX_UNITS_FIELD_NUMBER: _ClassVar[int]
    LOT_FIELD_NUMBER: _ClassVar[int]
    SELLERS_FIELD_NUMBER: _ClassVar[int]
    goods: _containers.RepeatedCompositeFieldContainer[Sale.Good]
    tick: str
    demand_cap: str
    wins: str
    ties: str
    payments: str
    max_units: str
    lot: str
    sellers: bool
    def __init__(self, goods: _Optional[_Iterable[_Union[Sale.Good, _Mapping]]] = ..., tick: _Optional[str] = ..., demand_cap: _Optional[str] = ..., wins: _Optional[str] = ..., ties: _Optional[str] = ..., payments: _Optional[str] = ..., max_units: _Optional[str] = ..., lot: _Optional[str] = ..., sellers: _Optional[bool] = ...) -> None: ...

class AuctionOptions(_message.Message):
    __slots__ = ("auction", "start", "increment", "payments", "seed", "ceiling", "patience", "on_failure", "min_increment", "windows", "ties", "wins", "max_units", "lot")
    AUCTION_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    INCREMENT_FIELD_NUMBER: _ClassVar[int]
    PAYMENTS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    CEILING_FIELD_NUMBER: _ClassVar[int]
    PATIENCE_FIELD_NUMBER: _ClassVar[int]
    ON_FAILURE_FIELD_NUMBER: _ClassVar[int]
    MIN_INCREMENT_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    TIES_FIELD_NUMBER: _ClassVar[int]
    WINS_FIELD_NUMBER: _ClassVar[int]
    MAX_UNITS_FIELD_NUMBER: _ClassVar[int]
    LOT_FIELD_NUMBER: _ClassVar[int]
    auction: str
    start: OpeningPrices
    increment: str
    payments: str
    seed: str
    ceiling: str
    patience: float
    on_failure: str
    min_increment: str
    windows: bool
    ties: str
    wins: str
    max_units: str
    lot: str
    def __init__(self, auction: _Optional[str] = ..., start: _Optional[_Union[OpeningPrices, _Mapping]] = ..., increment: _Optional[str] = ..., payments: _Optional[str] = ..., seed: _Optional[str] = ..., ceiling: _Optional[str] = ..., patience: _Optional[float] = ..., on_failure: _Optional[str] = ..., min_increment: _Optional[str] = ..., windows: _Optional[bool] = ..., ties: _Optional[str] = ..., wins: _Optional[str] = ..., max_units: _Optional[str] = ..., lot: _Optional[str] = ...) -> None: ...

class OpeningPrices(_message.Message):
    __slots__ = ("amounts",)
    class AmountsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    AMOUNTS_FIELD_NUMBER: _ClassVar[int]
    amounts: _containers.ScalarMap[str, str]
    def __init__(self, amounts: _Optional[_Mapping[str, str]] = ...) -> None: ...

class StartResponse(_message.Message):
    __slots__ = ("auction", "created")
    AUCTION_FIELD_NUMBER: _ClassVar[int]
    CREATED_FIELD_NUMBER: _ClassVar[int]
    auction: Auction
    created: bool
    def __init__(self, auction: _Optional[_Union[Auction, _Mapping]] = ..., created: _Optional[bool] = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ("id", "after_round")
    ID_FIELD_NUMBER: _ClassVar[int]
    AFTER_ROUND_FIELD_NUMBER: _ClassVar[int]
    id: str
    after_round: int
    def __init__(self, id: _Optional[str] = ..., after_round: _Optional[int] = ...) -> None: ...

class WatchResponse(_message.Message):
    __slots__ = ("setting", "round", "agent", "ending")
    SETTING_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    AGENT_FIELD_NUMBER: _ClassVar[int]
    ENDING_FIELD_NUMBER: _ClassVar[int]
    setting: Setting
    round: Round
    agent: AgentState
    ending: Ending
    def __init__(self, setting: _Optional[_Union[Setting, _Mapping]] = ..., round: _Optional[_Union[Round, _Mapping]] = ..., agent: _Optional[_Union[AgentState, _Mapping]] = ..., ending: _Optional[_Union[Ending, _Mapping]] = ...) -> None: ...

class FetchRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class FetchResponse(_message.Message):
    __slots__ = ("auction", "setting", "outcome")
    AUCTION_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    auction: Auction
    setting: Setting
    outcome: Outcome
    def __init__(self, auction: _Optional[_Union[Auction, _Mapping]] = ..., setting: _Optional[_Union[Setting, _Mapping]] = ..., outcome: _Optional[_Union[Outcome, _Mapping]] = ...) -> None: ...

class ListRequest(_message.Message):
    __slots__ = ("page_token",)
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_token: str
    def __init__(self, page_token: _Optional[str] = ...) -> None: ...

class ListResponse(_message.Message):
    __slots__ = ("auctions", "next_page_token")
    AUCTIONS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    auctions: _containers.RepeatedCompositeFieldContainer[Auction]
    next_page_token: str
    def __init__(self, auctions: _Optional[_Iterable[_Union[Auction, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class CancelRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class CancelResponse(_message.Message):
    __slots__ = ("auction",)
    AUCTION_FIELD_NUMBER: _ClassVar[int]
    auction: Auction
    def __init__(self, auction: _Optional[_Union[Auction, _Mapping]] = ...) -> None: ...

class AgentsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class AgentsResponse(_message.Message):
    __slots__ = ("agents",)
    class Agent(_message.Message):
        __slots__ = ("name", "address", "bidders", "connected", "awaited_by")
        NAME_FIELD_NUMBER: _ClassVar[int]
        ADDRESS_FIELD_NUMBER: _ClassVar[int]
        BIDDERS_FIELD_NUMBER: _ClassVar[int]
        CONNECTED_FIELD_NUMBER: _ClassVar[int]
        AWAITED_BY_FIELD_NUMBER: _ClassVar[int]
        name: str
        address: str
        bidders: _containers.RepeatedScalarFieldContainer[str]
        connected: bool
        awaited_by: _containers.RepeatedScalarFieldContainer[str]
        def __init__(self, name: _Optional[str] = ..., address: _Optional[str] = ..., bidders: _Optional[_Iterable[str]] = ..., connected: _Optional[bool] = ..., awaited_by: _Optional[_Iterable[str]] = ...) -> None: ...
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    agents: _containers.RepeatedCompositeFieldContainer[AgentsResponse.Agent]
    def __init__(self, agents: _Optional[_Iterable[_Union[AgentsResponse.Agent, _Mapping]]] = ...) -> None: ...

class Auction(_message.Message):
    __slots__ = ("id", "auction", "state", "started", "ended", "request_id", "error")
    class State(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        STATE_UNSPECIFIED: _ClassVar[Auction.State]
        STATE_RUNNING: _ClassVar[Auction.State]
        STATE_FINISHED: _ClassVar[Auction.State]
        STATE_FAILED: _ClassVar[Auction.State]
        STATE_CANCELLED: _ClassVar[Auction.State]
    STATE_UNSPECIFIED: Auction.State
    STATE_RUNNING: Auction.State
    STATE_FINISHED: Auction.State
    STATE_FAILED: Auction.State
    STATE_CANCELLED: Auction.State
    ID_FIELD_NUMBER: _ClassVar[int]
    AUCTION_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STARTED_FIELD_NUMBER: _ClassVar[int]
    ENDED_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    id: str
    auction: str
    state: Auction.State
    started: str
    ended: str
    request_id: str
    error: str
    def __init__(self, id: _Optional[str] = ..., auction: _Optional[str] = ..., state: _Optional[_Union[Auction.State, str]] = ..., started: _Optional[str] = ..., ended: _Optional[str] = ..., request_id: _Optional[str] = ..., error: _Optional[str] = ...) -> None: ...

class Setting(_message.Message):
    __slots__ = ("tick", "goods", "agents", "uncapped", "sale")
    class Good(_message.Message):
        __slots__ = ("name", "supply", "reserve")
        NAME_FIELD_NUMBER: _ClassVar[int]
        SUPPLY_FIELD_NUMBER: _ClassVar[int]
        RESERVE_FIELD_NUMBER: _ClassVar[int]
        name: str
        supply: int
        reserve: str
        def __init__(self, name: _Optional[str] = ..., supply: _Optional[int] = ..., reserve: _Optional[str] = ...) -> None: ...
    class Agent(_message.Message):
        __slots__ = ("name", "bidders")
        NAME_FIELD_NUMBER: _ClassVar[int]
        BIDDERS_FIELD_NUMBER: _ClassVar[int]
        name: str
        bidders: _containers.RepeatedScalarFieldContainer[str]
        def __init__(self, name: _Optional[str] = ..., bidders: _Optional[_Iterable[str]] = ...) -> None: ...
    TICK_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    UNCAPPED_FIELD_NUMBER: _ClassVar[int]
    SALE_FIELD_NUMBER: _ClassVar[int]
    tick: str
    goods: _containers.RepeatedCompositeFieldContainer[Setting.Good]
    agents: _containers.RepeatedCompositeFieldContainer[Setting.Agent]
    uncapped: bool
    sale: Sale
    def __init__(self, tick: _Optional[str] = ..., goods: _Optional[_Iterable[_Union[Setting.Good, _Mapping]]] = ..., agents: _Optional[_Iterable[_Union[Setting.Agent, _Mapping]]] = ..., uncapped: _Optional[bool] = ..., sale: _Optional[_Union[Sale, _Mapping]] = ...) -> None: ...

class Round(_message.Message):
    __slots__ = ("number", "prices", "direction", "goods", "lyapunov", "signed_prices", "wanted", "offered", "passed")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    LYAPUNOV_FIELD_NUMBER: _ClassVar[int]
    SIGNED_PRICES_FIELD_NUMBER: _ClassVar[int]
    WANTED_FIELD_NUMBER: _ClassVar[int]
    OFFERED_FIELD_NUMBER: _ClassVar[int]
    PASSED_FIELD_NUMBER: _ClassVar[int]
    number: int
    prices: _containers.RepeatedScalarFieldContainer[int]
    direction: int
    goods: _containers.RepeatedScalarFieldContainer[int]
    lyapunov: str
    signed_prices: _containers.RepeatedScalarFieldContainer[int]
    wanted: _containers.RepeatedScalarFieldContainer[str]
    offered: _containers.RepeatedScalarFieldContainer[str]
    passed: _containers.RepeatedCompositeFieldContainer[Round]
    def __init__(self, number: _Optional[int] = ..., prices: _Optional[_Iterable[int]] = ..., direction: _Optional[int] = ..., goods: _Optional[_Iterable[int]] = ..., lyapunov: _Optional[str] = ..., signed_prices: _Optional[_Iterable[int]] = ..., wanted: _Optional[_Iterable[str]] = ..., offered: _Optional[_Iterable[str]] = ..., passed: _Optional[_Iterable[_Union[Round, _Mapping]]] = ...) -> None: ...

class AgentState(_message.Message):
    __slots__ = ("agent", "state", "detail")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    agent: str
    state: str
    detail: str
    def __init__(self, agent: _Optional[str] = ..., state: _Optional[str] = ..., detail: _Optional[str] = ...) -> None: ...

class Ending(_message.Message):
    __slots__ = ("auction", "outcome")
    AUCTION_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    auction: Auction
    outcome: Outcome
    def __init__(self, auction: _Optional[_Union[Auction, _Mapping]] = ..., outcome: _Optional[_Union[Outcome, _Mapping]] = ...) -> None: ...

class Outcome(_message.Message):
    __slots__ = ("prices", "awards", "dropped", "account")
    class Award(_message.Message):
        __slots__ = ("bidder", "goods", "units", "payment", "quantities")
        BIDDER_FIELD_NUMBER: _ClassVar[int]
        GOODS_FIELD_NUMBER: _ClassVar[int]
        UNITS_FIELD_NUMBER: _ClassVar[int]
        PAYMENT_FIELD_NUMBER: _ClassVar[int]
        QUANTITIES_FIELD_NUMBER: _ClassVar[int]
        bidder: str
        goods: _containers.RepeatedScalarFieldContainer[int]
        units: _containers.RepeatedScalarFieldContainer[int]
        payment: str
        quantities: _containers.RepeatedScalarFieldContainer[str]
        def __init__(self, bidder: _Optional[str] = ..., goods: _Optional[_Iterable[int]] = ..., units: _Optional[_Iterable[int]] = ..., payment: _Optional[str] = ..., quantities: _Optional[_Iterable[str]] = ...) -> None: ...
    PRICES_FIELD_NUMBER: _ClassVar[int]
    AWARDS_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    prices: _containers.RepeatedScalarFieldContainer[str]
    awards: _containers.RepeatedCompositeFieldContainer[Outcome.Award]
    dropped: _containers.RepeatedScalarFieldContainer[str]
    account: Account
    def __init__(self, prices: _Optional[_Iterable[str]] = ..., awards: _Optional[_Iterable[_Union[Outcome.Award, _Mapping]]] = ..., dropped: _Optional[_Iterable[str]] = ..., account: _Optional[_Union[Account, _Mapping]] = ...) -> None: ...

class Account(_message.Message):
    __slots__ = ("unsold", "revenue", "path", "updates", "bound", "rounds", "round_trips", "seconds", "start", "payment_rule", "excess_demand", "faults", "lists_dropped", "unsold_quantities", "notice")
    class Move(_message.Message):
        __slots__ = ("direction", "goods", "ticks")
        DIRECTION_FIELD_NUMBER: _ClassVar[int]
        GOODS_FIELD_NUMBER: _ClassVar[int]
        TICKS_FIELD_NUMBER: _ClassVar[int]
        direction: str
        goods: _containers.RepeatedScalarFieldContainer[int]
        ticks: int
        def __init__(self, direction: _Optional[str] = ..., goods: _Optional[_Iterable[int]] = ..., ticks: _Optional[int] = ...) -> None: ...
    class Bound(_message.Message):
        __slots__ = ("theorem", "up", "down", "exact")
        THEOREM_FIELD_NUMBER: _ClassVar[int]
        UP_FIELD_NUMBER: _ClassVar[int]
        DOWN_FIELD_NUMBER: _ClassVar[int]
        EXACT_FIELD_NUMBER: _ClassVar[int]
        theorem: str
        up: int
        down: int
        exact: bool
        def __init__(self, theorem: _Optional[str] = ..., up: _Optional[int] = ..., down: _Optional[int] = ..., exact: _Optional[bool] = ...) -> None: ...
    class Goods(_message.Message):
        __slots__ = ("goods",)
        GOODS_FIELD_NUMBER: _ClassVar[int]
        goods: _containers.RepeatedScalarFieldContainer[int]
        def __init__(self, goods: _Optional[_Iterable[int]] = ...) -> None: ...
    class ExcessDemand(_message.Message):
        __slots__ = ("sets",)
        SETS_FIELD_NUMBER: _ClassVar[int]
        sets: _containers.RepeatedCompositeFieldContainer[Account.Goods]
        def __init__(self, sets: _Optional[_Iterable[_Union[Account.Goods, _Mapping]]] = ...) -> None: ...
    class Notice(_message.Message):
        __slots__ = ("cut_off", "share_at_cut_off", "sold", "average_price")
        CUT_OFF_FIELD_NUMBER: _ClassVar[int]
        SHARE_AT_CUT_OFF_FIELD_NUMBER: _ClassVar[int]
        SOLD_FIELD_NUMBER: _ClassVar[int]
        AVERAGE_PRICE_FIELD_NUMBER: _ClassVar[int]
        cut_off: str
        share_at_cut_off: str
        sold: str
        average_price: str
        def __init__(self, cut_off: _Optional[str] = ..., share_at_cut_off: _Optional[str] = ..., sold: _Optional[str] = ..., average_price: _Optional[str] = ...) -> None: ...
    class UnsoldEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    class UpdatesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    class UnsoldQuantitiesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: str
        def __init__(self, key: _Optional[int] = ..., value: _Optional[str] = ...) -> None: ...
    UNSOLD_FIELD_NUMBER: _ClassVar[int]
    REVENUE_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    UPDATES_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    ROUNDS_FIELD_NUMBER: _ClassVar[int]
    ROUND_TRIPS_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    PAYMENT_RULE_FIELD_NUMBER: _ClassVar[int]
    EXCESS_DEMAND_FIELD_NUMBER: _ClassVar[int]
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    LISTS_DROPPED_FIELD_NUMBER: _ClassVar[int]
    UNSOLD_QUANTITIES_FIELD_NUMBER: _ClassVar[int]
    NOTICE_FIELD_NUMBER: _ClassVar[int]
    unsold: _containers.ScalarMap[int, int]
    revenue: str
    path: _containers.RepeatedCompositeFieldContainer[Account.Move]
    updates: _containers.ScalarMap[str, int]
    bound: Account.Bound
    rounds: int
    round_trips: int
    seconds: float
    start: _containers.RepeatedScalarFieldContainer[str]
    payment_rule: str
    excess_demand: Account.ExcessDemand
    faults: _containers.RepeatedScalarFieldContainer[str]
    lists_dropped: bool
    unsold_quantities: _containers.ScalarMap[int, str]
    notice: _containers.RepeatedCompositeFieldContainer[Account.Notice]
    def __init__(self, unsold: _Optional[_Mapping[int, int]] = ..., revenue: _Optional[str] = ..., path: _Optional[_Iterable[_Union[Account.Move, _Mapping]]] = ..., updates: _Optional[_Mapping[str, int]] = ..., bound: _Optional[_Union[Account.Bound, _Mapping]] = ..., rounds: _Optional[int] = ..., round_trips: _Optional[int] = ..., seconds: _Optional[float] = ..., start: _Optional[_Iterable[str]] = ..., payment_rule: _Optional[str] = ..., excess_demand: _Optional[_Union[Account.ExcessDemand, _Mapping]] = ..., faults: _Optional[_Iterable[str]] = ..., lists_dropped: _Optional[bool] = ..., unsold_quantities: _Optional[_Mapping[int, str]] = ..., notice: _Optional[_Iterable[_Union[Account.Notice, _Mapping]]] = ...) -> None: ...
