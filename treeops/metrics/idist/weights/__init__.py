"""The lower bound from weights on splits and forks. docs/proofs.md has the theorem.

`linear_program` finds weights, with `sides` and `violations`. `checker` says what they prove, and
shares no logic with those: a fault in the finder can weaken a bound, but cannot make it false.
"""
