"""Symmetric signatures, as the Standard Webhooks specification defines them."""

import hmac
from base64 import b64decode, b64encode
from collections.abc import Sequence

from policies.errors import InputError

HOW_TO_MAKE = 'make one with: echo "whsec_$(openssl rand -base64 32)"'
_PREFIX = "whsec_"


def read_secret(secret: str) -> bytes:
    encoded = secret.strip().removeprefix(_PREFIX)
    try:
        key = b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = b""
    if not secret.strip().startswith(_PREFIX) or not 24 <= len(key) <= 64:
        raise InputError(f"--webhook-secret must be whsec_ and 24 to 64 bytes in base64; {HOW_TO_MAKE}")
    return key


def signed_headers(keys: Sequence[bytes], id: str, now: float, body: bytes) -> dict[str, str]:
    headers = {"webhook-id": id, "webhook-timestamp": str(int(now))}
    if keys:
        content = f"{id}.{int(now)}.".encode() + body
        signatures = (b64encode(hmac.digest(key, content, "sha256")).decode() for key in keys)
        headers["webhook-signature"] = " ".join(f"v1,{signature}" for signature in signatures)
    return headers
