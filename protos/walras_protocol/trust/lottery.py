"""A seed that nobody picks: each party commits to a share before prices move, and reveals it after the last price."""

from collections.abc import Mapping

from walras_protocol.security.signatures import digest

SHARE_BYTES = 32


def commitment(party: str, share: bytes) -> bytes:
    """Binds a party to its share, and hides it. The name keeps another party from copying it."""
    return digest("commitment", party.encode(), share)


def joint_seed(shares: Mapping[str, bytes]) -> int:
    """One random share is enough to make the seed random."""
    return int.from_bytes(digest("seed", *(part for name in sorted(shares) for part in (name.encode(), shares[name]))))
