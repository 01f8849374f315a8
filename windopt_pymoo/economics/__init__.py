"""Money: cash flows and the figures that judge them."""
