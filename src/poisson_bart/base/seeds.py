"""Seeds that depend on what a job is, never on when it runs."""

import hashlib
import json


def derive_seed(seed: int, *identity: str | int) -> int:
    """A 63-bit seed for the job named by `identity` within the run seeded by `seed`."""
    digest = hashlib.sha256(json.dumps([seed, *identity]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
