"""The parts of `derive`: formulas for people. The compiled code does not use them."""
