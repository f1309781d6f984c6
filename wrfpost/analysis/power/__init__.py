"""Power and losses of turbines and farms, and how far they can be trusted."""
