"""The estimators that BART is compared with."""
