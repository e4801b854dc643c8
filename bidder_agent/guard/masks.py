"""Masks that hide an agent's total from its rivals. Two agents share each one, and give it opposite signs."""

from collections.abc import Sequence

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers import Cipher
from cryptography.hazmat.primitives.ciphers.algorithms import ChaCha20
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from bidder_agent.refusals import bad_query


class Masks:
    """A key that lasts as long as this object, and the secrets that it shares with other agents' keys."""

    def __init__(self) -> None:
        self._key = X25519PrivateKey.generate()
        self.public_key = self._key.public_key().public_bytes_raw()
        self._secrets: dict[bytes, bytes] = {}

    def total(self, keys: Sequence[bytes], place: int, purpose: bytes, size: int) -> int:
        """The sum of the masks, each of `size` bytes, for the agent in this place. No purpose may serve twice."""
        self._secrets = {key: self._secrets.get(key) or self._shared_with(key) for key in keys}
        masks = 0
        for other, key in enumerate(keys):
            if other != place:
                stream_key = HKDF(SHA256(), 32, None, purpose).derive(self._secrets[key])
                mask = Cipher(ChaCha20(stream_key, bytes(16)), None).encryptor().update(bytes(size))
                masks += int.from_bytes(mask, "little") * (1 if other > place else -1)
        return masks

    def _shared_with(self, key: bytes) -> bytes:
        try:
            return self._key.exchange(X25519PublicKey.from_public_bytes(key))
        except ValueError:
            raise bad_query("A mask key is not an X25519 public key.") from None
