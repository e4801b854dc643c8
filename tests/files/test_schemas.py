import copy
import json

import pytest
from jsonschema import Draft7Validator

from auctioneer.files import read_listing
from bidder_agent.valuations.files import read_agent_file
from tests.files.samples import AUCTION, EVERY_KIND
from walras.cli import main
from walras.commands.schema import KINDS, schema
from walras.files import read_market
from walras_protocol.errors import InputError
from walras_protocol.files.documents import read_document

EVERY_RULE = """
wins: highest
ties: pro-rata
payments: vcg
max_units: 35%
lot: 0.5
goods:
  - {name: "no", supply_curve: [{units: 1.5, reserve: -3}], max_units: 1}
bidders:
  - {name: a, valuation: {kind: bids, limit: 2, bids: [{quantity: -0.5, values: {"no": 1}}]}}
  - {name: b, valuation: {kind: offers, offers: [{quantity: 2, costs: {"no": 1}}], bids: [{values: {"no": 0}}]}}
"""
SAMPLES = {
    "market with rules": (EVERY_RULE, read_market),
    "market": (EVERY_KIND, read_market),
    "agent": (EVERY_KIND[EVERY_KIND.index("bidders:") :], read_agent_file),
    "auction": (AUCTION, read_listing),
}


def as_json(path):
    return json.loads(json.dumps(read_document(path), default=float))


def mutations(node):
    """The document with one field misspelt, left out or of another type, in every way."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        for replacement in (True, [[]], *(mutations(node[key]) if isinstance(node[key], dict | list) else ())):
            changed = copy.copy(node)
            changed[key] = replacement
            yield changed
        if isinstance(node, dict) and key not in ("no", "007", "1.0", "tick"):
            rest = {name: value for name, value in node.items() if name != key}
            yield rest
            yield rest | {f"{key}x": node[key]}


@pytest.mark.parametrize("kind", KINDS)
def test_the_command_prints_a_valid_schema(capsys, kind):
    main(["schema", kind])
    printed = json.loads(capsys.readouterr().out)
    Draft7Validator.check_schema(printed)
    assert printed == schema(kind)


@pytest.mark.parametrize("kind", SAMPLES)
def test_schema_and_reader_accept_the_same_shapes(save, kind):
    content, reader = SAMPLES[kind]
    validator, document = Draft7Validator(schema(kind.split()[0])), as_json(save(content, "sample.yaml"))
    validator.validate(document)
    for changed in mutations(document):
        try:
            accepted = bool(reader(save(json.dumps(changed), "changed.json")))
        except InputError:
            accepted = False
        assert validator.is_valid(changed) == accepted, changed


def test_the_examples_fit_their_schemas(examples):
    documents = [as_json(path) for path in examples.rglob("*.yaml")]
    ours = [document for document in documents if isinstance(document.get("bidders", document.get("agents")), list)]
    assert len(ours) == len(documents) - 1  # That one is a study.
    for document in ours:
        kind = "auction" if "agents" in document else "market" if "goods" in document else "agent"
        Draft7Validator(schema(kind)).validate(document)
