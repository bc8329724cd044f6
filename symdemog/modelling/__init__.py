"""What every kind of model has: parameters, a domain, and answers that come in cases."""
