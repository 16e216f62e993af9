"""What every format becomes, and the choice and checking of its columns."""
