"""A flat surface seen at an angle: finding its plane, its proportions, and setting it straight."""
