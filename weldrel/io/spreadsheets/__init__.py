"""Tables that people write, such as fatigue tests, run sheets and ledgers."""
