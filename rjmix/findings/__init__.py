"""What a result says, as codes with figures. Every sentence of a result is worded here."""
