"""Proposals for trees. Each writes a draft and leaves the decision to `acceptance`."""
