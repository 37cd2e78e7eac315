"""From a Dataset to the sums that the protocol asks for. No input is read or checked here."""
