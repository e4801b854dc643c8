from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DialRequest(_message.Message):
    __slots__ = ("answer", "error")
    ANSWER_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    answer: bytes
    error: str
    def __init__(self, answer: _Optional[bytes] = ..., error: _Optional[str] = ...) -> None: ...

class DialResponse(_message.Message):
    __slots__ = ("welcome", "auction_id", "query")
    WELCOME_FIELD_NUMBER: _ClassVar[int]
    AUCTION_ID_FIELD_NUMBER: _ClassVar[int]
    QUERY_FIELD_NUMBER: _ClassVar[int]
    welcome: Welcome
    auction_id: str
    query: bytes
    def __init__(self, welcome: _Optional[_Union[Welcome, _Mapping]] = ..., auction_id: _Optional[str] = ..., query: _Optional[bytes] = ...) -> None: ...

class Welcome(_message.Message):
    __slots__ = ("another_copy",)
    ANOTHER_COPY_FIELD_NUMBER: _ClassVar[int]
    another_copy: bool
    def __init__(self, another_copy: _Optional[bool] = ...) -> None: ...
