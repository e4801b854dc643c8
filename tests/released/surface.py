"""Print what a release offers to programs, as JSON: its Python API, its flags and its messages.

It runs on any release. `surface.json` is what it printed on the first, and is never written again.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import typing

import walras
import walras.client
import walras.generate
import walras.lconvex
from walras.cli import COMMANDS
from walras_protocol.v1 import auctioneer_pb2, bidder_pb2


def parameters(function):
    """By name: the place at which it can be given, if it has one, and whether it must be."""
    found = {}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        positional = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        needed = each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if each.kind is each.VAR_KEYWORD and (typed := typing.get_args(each.annotation)):
            found |= {keyword: {"place": None, "needed": False} for keyword in typed[0].__annotations__}
        found[name] = {"place": place if positional else None, "needed": needed}
    return found


def described(thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    if issubclass(thing, Exception):
        return {"status": thing.exit_status, "bases": {base.__name__: {} for base in thing.__mro__}}
    members = {name: described(getattr(thing, name)) for name in dir(thing) if not name.startswith("_")}
    if dataclasses.is_dataclass(thing):
        return members | {field.name: {} for field in dataclasses.fields(thing)}
    return members | ({"__init__": described(thing.__init__)} if inspect.isfunction(thing.__init__) else {})


def python_api():
    names = {f"walras.{name}": getattr(walras, name) for name in walras.__all__}
    for module in walras.lconvex, walras.generate:
        public = getattr(module, "__all__", None) or [
            name
            for name, thing in vars(module).items()
            if not name.startswith("_") and getattr(thing, "__module__", "") == module.__name__
        ]
        names |= {f"{module.__name__}.{name}": getattr(module, name) for name in public}
    names |= {
        f"walras.client.{name}": getattr(walras.client, name) for name in ("Status", "Share", "Prices", "AgentState")
    }
    names["the market that read_market returns"] = type(walras.read_market([[1]]))
    return {name: described(thing) for name, thing in names.items()}


def flags(parser):
    found, places = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found |= {name: flags(each) for name, each in action.choices.items()}
            continue
        about = {"takes a value": action.nargs != 0, "needed": action.required}
        if action.choices:
            about["choices"] = {str(choice): {} for choice in action.choices}
        places += not action.option_strings
        found |= dict.fromkeys(action.option_strings or [f"argument {places}"], about)
    return found


def commands():
    found = {}
    for name, (module, _) in COMMANDS.items():
        importlib.import_module(module).configure(parser := argparse.ArgumentParser())
        found[name] = flags(parser)
    return found


def wire(scope):
    found = {}
    for name, message in getattr(scope, "message_types_by_name", getattr(scope, "nested_types_by_name", {})).items():
        found[name] = wire(message)
        for field in message.fields:
            kind, group = field.message_type or field.enum_type, field.containing_oneof
            form = [field.number, kind.full_name if kind else field.type, field.is_repeated, group and group.name]
            found[name][field.name] = " ".join(map(str, form))
    for name, enum in scope.enum_types_by_name.items():
        found[name] = {value.name: value.number for value in enum.values}
    for service in getattr(scope, "services_by_name", {}).values():
        found[service.full_name] = {
            call.name: f"{call.input_type.name} {call.client_streaming} {call.output_type.name} {call.server_streaming}"
            for call in service.methods
        }
    return found


def surface():
    protocol = {module.DESCRIPTOR.name: wire(module.DESCRIPTOR) for module in (bidder_pb2, auctioneer_pb2)}
    return {"python": python_api(), "commands": commands(), "protocol": protocol}


if __name__ == "__main__":
    print(json.dumps(surface(), sort_keys=True, separators=(",", ":")))
