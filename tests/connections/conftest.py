from tests.faults.fixtures import record, walras

__all__ = ["record", "walras"]
