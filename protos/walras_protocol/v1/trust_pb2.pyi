from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class QuerySeal(_message.Message):
    __slots__ = ("sale", "agent", "so_far", "outcome_signature", "proof", "reserves")
    SALE_FIELD_NUMBER: _ClassVar[int]
    AGENT_FIELD_NUMBER: _ClassVar[int]
    SO_FAR_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    PROOF_FIELD_NUMBER: _ClassVar[int]
    RESERVES_FIELD_NUMBER: _ClassVar[int]
    sale: SignedSale
    agent: str
    so_far: bytes
    outcome_signature: bytes
    proof: Proof
    reserves: bytes
    def __init__(self, sale: _Optional[_Union[SignedSale, _Mapping]] = ..., agent: _Optional[str] = ..., so_far: _Optional[bytes] = ..., outcome_signature: _Optional[bytes] = ..., proof: _Optional[_Union[Proof, _Mapping]] = ..., reserves: _Optional[bytes] = ...) -> None: ...

class SignedSale(_message.Message):
    __slots__ = ("text", "signature", "certificate")
    TEXT_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    text: bytes
    signature: bytes
    certificate: bytes
    def __init__(self, text: _Optional[bytes] = ..., signature: _Optional[bytes] = ..., certificate: _Optional[bytes] = ...) -> None: ...

class AnswerSeal(_message.Message):
    __slots__ = ("hello", "signature")
    HELLO_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    hello: bytes
    signature: bytes
    def __init__(self, hello: _Optional[bytes] = ..., signature: _Optional[bytes] = ...) -> None: ...

class Hello(_message.Message):
    __slots__ = ("certificate", "mask_key", "commitment", "guard")
    CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    MASK_KEY_FIELD_NUMBER: _ClassVar[int]
    COMMITMENT_FIELD_NUMBER: _ClassVar[int]
    GUARD_FIELD_NUMBER: _ClassVar[int]
    certificate: bytes
    mask_key: bytes
    commitment: bytes
    guard: LookAhead
    def __init__(self, certificate: _Optional[bytes] = ..., mask_key: _Optional[bytes] = ..., commitment: _Optional[bytes] = ..., guard: _Optional[_Union[LookAhead, _Mapping]] = ...) -> None: ...

class LookAhead(_message.Message):
    __slots__ = ("ticks", "millionths")
    TICKS_FIELD_NUMBER: _ClassVar[int]
    MILLIONTHS_FIELD_NUMBER: _ClassVar[int]
    ticks: int
    millionths: int
    def __init__(self, ticks: _Optional[int] = ..., millionths: _Optional[int] = ...) -> None: ...

class TrustQuery(_message.Message):
    __slots__ = ("commitments", "reveal", "mixes")
    COMMITMENTS_FIELD_NUMBER: _ClassVar[int]
    REVEAL_FIELD_NUMBER: _ClassVar[int]
    MIXES_FIELD_NUMBER: _ClassVar[int]
    commitments: bytes
    reveal: bytes
    mixes: Mixes
    def __init__(self, commitments: _Optional[bytes] = ..., reveal: _Optional[bytes] = ..., mixes: _Optional[_Union[Mixes, _Mapping]] = ...) -> None: ...

class TrustAnswer(_message.Message):
    __slots__ = ("share", "total")
    SHARE_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    share: bytes
    total: Total
    def __init__(self, share: _Optional[bytes] = ..., total: _Optional[_Union[Total, _Mapping]] = ...) -> None: ...

class Claim(_message.Message):
    __slots__ = ("prices", "goods", "parts", "mask_keys", "number")
    PRICES_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    MASK_KEYS_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    prices: _containers.RepeatedScalarFieldContainer[int]
    goods: _containers.RepeatedScalarFieldContainer[int]
    parts: int
    mask_keys: _containers.RepeatedScalarFieldContainer[bytes]
    number: int
    def __init__(self, prices: _Optional[_Iterable[int]] = ..., goods: _Optional[_Iterable[int]] = ..., parts: _Optional[int] = ..., mask_keys: _Optional[_Iterable[bytes]] = ..., number: _Optional[int] = ...) -> None: ...

class Mixes(_message.Message):
    __slots__ = ("claim", "place", "mixes")
    CLAIM_FIELD_NUMBER: _ClassVar[int]
    PLACE_FIELD_NUMBER: _ClassVar[int]
    MIXES_FIELD_NUMBER: _ClassVar[int]
    claim: bytes
    place: int
    mixes: _containers.RepeatedCompositeFieldContainer[Mix]
    def __init__(self, claim: _Optional[bytes] = ..., place: _Optional[int] = ..., mixes: _Optional[_Iterable[_Union[Mix, _Mapping]]] = ...) -> None: ...

class Mix(_message.Message):
    __slots__ = ("bidder", "goods", "units", "swaps")
    BIDDER_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    SWAPS_FIELD_NUMBER: _ClassVar[int]
    bidder: int
    goods: _containers.RepeatedScalarFieldContainer[int]
    units: _containers.RepeatedScalarFieldContainer[int]
    swaps: _containers.RepeatedCompositeFieldContainer[Swap]
    def __init__(self, bidder: _Optional[int] = ..., goods: _Optional[_Iterable[int]] = ..., units: _Optional[_Iterable[int]] = ..., swaps: _Optional[_Iterable[_Union[Swap, _Mapping]]] = ...) -> None: ...

class Swap(_message.Message):
    __slots__ = ("give", "take", "parts")
    GIVE_FIELD_NUMBER: _ClassVar[int]
    TAKE_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    give: int
    take: int
    parts: int
    def __init__(self, give: _Optional[int] = ..., take: _Optional[int] = ..., parts: _Optional[int] = ...) -> None: ...

class Total(_message.Message):
    __slots__ = ("masked", "signature")
    MASKED_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    masked: bytes
    signature: bytes
    def __init__(self, masked: _Optional[bytes] = ..., signature: _Optional[bytes] = ...) -> None: ...

class Proof(_message.Message):
    __slots__ = ("claim", "totals", "certificates")
    CLAIM_FIELD_NUMBER: _ClassVar[int]
    TOTALS_FIELD_NUMBER: _ClassVar[int]
    CERTIFICATES_FIELD_NUMBER: _ClassVar[int]
    claim: bytes
    totals: _containers.RepeatedCompositeFieldContainer[Total]
    certificates: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, claim: _Optional[bytes] = ..., totals: _Optional[_Iterable[_Union[Total, _Mapping]]] = ..., certificates: _Optional[_Iterable[bytes]] = ...) -> None: ...

class RecordSeal(_message.Message):
    __slots__ = ("signature", "certificate")
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    signature: bytes
    certificate: bytes
    def __init__(self, signature: _Optional[bytes] = ..., certificate: _Optional[bytes] = ...) -> None: ...

class Sealed(_message.Message):
    __slots__ = ("seal",)
    SEAL_FIELD_NUMBER: _ClassVar[int]
    seal: bytes
    def __init__(self, seal: _Optional[bytes] = ...) -> None: ...
