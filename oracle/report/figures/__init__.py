"""The data of a report's figures. They illustrate findings and are no witness to them."""
