"""Terms and models, as immutable records."""
